/** Answers what hg reads from a filelog, using history packs, manifests and the changelog's lists of files instead. */
import fs from 'node:fs';
import { type Context, pathOnDisk, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { fileHistories, visibleView } from '@shoal/history';
import { quoteString, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevSet } from '@shoal/select';
import { hasFileOrFolder } from '@shoal/status';
import { isTracked } from '@shoal/worktree';
import { introducingRevs } from '../annotate/introducing-revs.ts';

/** The changesets that made a new revision of one of `paths`: not a removal, a change of mode, or a repeat. */
export function filelogRevset(root: string, paths: readonly RepoPath[]): string {
  return paths.map((path) => `filelog(${quoteString(`${root}/${pathToText(path)}`)})`).join(' or ');
}

/**
 * Whether all of `paths` are files in `starts`, or in the working copy if `starts` is `undefined`. A folder has no
 * history to follow.
 */
export function canFollow(repo: Repo, paths: readonly RepoPath[], starts: readonly Rev[] | undefined): boolean {
  const refusal = (what: string, path: RepoPath) =>
    new ShoalError('state', `cannot follow ${what}: "${pathToText(path)}"`);
  const tracked = starts ? undefined : repo.dirstate.read().entries;
  const isTrackedFile = (path: RepoPath): boolean => {
    if (!isTracked(tracked?.get(path))) {
      if (fs.existsSync(pathOnDisk(repo.root, path))) return false;
      throw refusal('file not in parent revision', path);
    }
    if (!wasFile(repo, path)) throw refusal('nonexistent file', path);
    return true;
  };
  const isFileInStarts = (path: RepoPath): boolean => {
    for (const rev of starts ?? []) {
      const manifest = repo.manifest(committed(repo, rev));
      if (manifest.get(path)) return true;
      if (hasFileOrFolder(manifest, path)) return false;
    }
    throw refusal('file not in any of the specified revisions', path);
  };
  return paths.map(starts ? isFileInStarts : isTrackedFile).every(Boolean);
}

function committed(repo: Repo, rev: Rev): Rev {
  return rev === WORKING_REV ? repo.workingParents()[0] : rev;
}

/** Whether `path` names a file, and not a folder or nothing. Where it is gone, the newest changeset that had it decides. */
export function wasFile(repo: Repo, path: RepoPath): boolean {
  const { changelog } = repo.store;
  const current = repo.manifest(repo.workingParents()[0]);
  if (current.get(path)) return true;
  if (hasFileOrFolder(current, path)) return false;
  for (const rev of visibleView(repo).newestFirst()) {
    const found = changelog.read(rev).files.find((file) => file === path || file.startsWith(`${path}/`));
    if (found) return found === path;
  }
  return false;
}

/**
 * The changesets that introduced the ancestors of `paths` as they are in `starts`, each with the names that the files
 * had there. Renames are recorded only in a file's history, so one revision of each file is fetched unless it is
 * cached.
 */
export async function followFiles(
  repo: Repo,
  starts: readonly Rev[],
  paths: readonly RepoPath[],
  firstParentOnly: boolean,
  context: Context,
): Promise<Map<Rev, RepoPath[]>> {
  const heads = starts
    .map((rev) => committed(repo, rev))
    .flatMap((rev) => paths.flatMap((path) => repo.manifest(rev).get(path) ?? []).map((key) => ({ rev, key })));
  const histories = await fileHistories(
    repo,
    heads.map(({ key }) => key),
    true,
    context,
  );
  const found = new Map<Rev, RepoPath[]>();
  for (const [index, { rev: start }] of heads.entries()) {
    const history = histories[index] ?? [];
    const revs = introducingRevs(repo, history, start);
    const reached = new Set(history.slice(-1));
    for (const revision of reached) {
      const rev = revs.get(revision) ?? start;
      found.set(rev, [...(found.get(rev) ?? []), revision.path]);
      for (const parent of revision.parents.slice(0, firstParentOnly ? 1 : undefined)) reached.add(parent);
    }
  }
  return found;
}

/** The changesets that made the revisions of `path` in `parents`. */
export async function fileParents(
  repo: Repo,
  parents: readonly Rev[],
  path: RepoPath,
  context: Context,
): Promise<Rev[]> {
  const nodeIn = (rev: Rev) => repo.manifest(rev).get(path)?.node;
  const holders = parents.filter(nodeIn);
  if (holders.length === 0) throw new ShoalError('input', `'${pathToText(path)}' not found in manifest`);
  const linked = await selectRevSet(repo, [filelogRevset(repo.root, [path])], context);
  return holders.flatMap(
    (parent) => linked.filter((rev) => rev <= parent && nodeIn(rev) === nodeIn(parent)).last() ?? [],
  );
}
