/** The user's drafts, and what reading and rebasing them takes. */
import {
  EVERY_FILE,
  type FileKey,
  ignoringError,
  NULL_REV,
  type RepoPath,
  type Rev,
  type Scope,
  toRev,
} from '@shoal/core';
import { defaultUser, fileParentsReader, normalizeUser, obsolescenceOf, PUBLIC, type RepoView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestorTest, descendants, type Manifest } from '@shoal/revlog';
import { filesToGet } from './step.ts';

/** On a server that does not publish, the whole history may be draft. Only the newest are looked at. */
const MAX_EXAMINED = 500;
const MAX_DRAFTS = 100;
/** Where a branch has had no changeset among this many, its drafts have nowhere new to go. */
const MAX_SEARCHED = 5000;

/** The drafts that grow from one changeset. */
export interface Stack {
  readonly base: Rev;
  /** The files that they change, and those that they copy. */
  readonly paths: ReadonlySet<RepoPath>;
  /** Those files before and after each draft. */
  readonly versions: readonly FileKey[];
}

/**
 * The unpublished changesets that were made in this clone, or that are the user's and lie below the working copy.
 * Oldest first.
 */
export function userDrafts(view: RepoView): Rev[] {
  const { repo } = view;
  const { changelog, manifests } = repo.store;
  const unpublished = [...view.phases.unpublished()].slice(-MAX_EXAMINED);
  if (unpublished.length === 0) return [];
  const { obsolete } = obsolescenceOf(repo);
  const user = ignoringError('input', () => normalizeUser(defaultUser(repo.config, { emit: () => {} })));
  const isCheckedOut = ancestorTest(changelog, repo.workingParents());
  // Where even the first changeset is a draft, the server never publishes, and a pulled draft is finished work.
  const isPublishing = view.phases.of(toRev(0)) === PUBLIC;
  const isUsers = (rev: Rev) => {
    const changeset = changelog.read(rev);
    if (isPublishing && changeset.user === user && isCheckedOut(rev)) return true;
    return manifests.added(changeset.manifest).some((file) => repo.files.local.has(file));
  };
  return unpublished.filter((rev) => view.has(rev) && !obsolete.has(rev) && isUsers(rev)).slice(-MAX_DRAFTS);
}

export function stacksOf(repo: Repo, drafts: readonly Rev[]): Stack[] {
  const stacks = new Map<Rev, { base: Rev; paths: Set<RepoPath>; versions: FileKey[] }>();
  const parentsOf = fileParentsReader(repo);
  for (const rev of drafts) {
    const [p1, p2] = repo.store.changelog.parents(rev);
    // A draft's parent is no draft if it is a base, so the two kinds of key never meet.
    const stack = stacks.get(p1) ?? { base: p1, paths: new Set(), versions: [] };
    stacks.set(p1, stack).set(rev, stack);
    // What a merge takes unchanged from its second parent is not the user's work.
    const own = p2 === NULL_REV ? undefined : new Set(repo.store.changelog.read(rev).files);
    for (const { path, before, after } of repo.manifest(p1).diff(repo.manifest(rev))) {
      if (own?.has(path) === false) continue;
      const sources = after && !before ? (parentsOf(after) ?? []) : [];
      for (const file of [before ?? [], after ?? [], sources].flat()) {
        stack.paths.add(file.path);
        stack.versions.push(file);
      }
    }
  }
  return [...new Set(stacks.values())];
}

/** The newest changeset on the branch of `base` that does not build on `drafts`, if that is newer than `base`. */
export function newHeadFor(view: RepoView, base: Rev, drafts: readonly Rev[]): Rev | undefined {
  const { changelog } = view.repo.store;
  if (base === NULL_REV) return undefined;
  const { branch } = changelog.read(base);
  const { obsolete } = obsolescenceOf(view.repo);
  const own = new Set(descendants(changelog, drafts));
  for (let rev = view.tip; rev > Math.max(base, view.tip - MAX_SEARCHED); rev = toRev(rev - 1))
    if (view.has(rev) && !own.has(rev) && !obsolete.has(rev) && changelog.read(rev).branch === branch) return rev;
  return undefined;
}

export function versionsIn(manifest: Manifest, paths: Iterable<RepoPath>): FileKey[] {
  return [...paths].flatMap((path) => manifest.get(path) ?? []);
}

/**
 * What a rebase of `stack` reads besides the stack's own versions. It works from manifests alone, so that the
 * destination may be a changeset that is not pulled yet.
 */
export function rebaseReads(repo: Repo, stack: Stack, destination: Manifest, scope: Scope): FileKey[] {
  const base = repo.manifest(stack.base);
  // The added files are read to find renames. A file that is gone may have moved out of the sparse checkout.
  const mayBeRenamed = [...stack.paths].some((path) => base.get(path) && !destination.get(path));
  const changes = [...base.diff(destination, mayBeRenamed ? EVERY_FILE : scope)];
  const added = changes.flatMap(({ before, after }) => (after && !before ? after : []));
  const working = repo.manifest(repo.workingParents()[0]);
  return [...versionsIn(destination, stack.paths), ...added, ...filesToGet(working, destination, scope)];
}
