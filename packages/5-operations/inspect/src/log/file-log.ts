/** Answers what hg reads from a filelog, using history packs, manifests and the changelog's lists of files instead. */
import fs from 'node:fs';
import { type Context, pathOnDisk, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { ChangesetIndex, fileHistories, LinkRevs } from '@shoal/history';
import { FileWalk, WORKING_REV } from '@shoal/query';
import { isOutsideNarrow, type Repo } from '@shoal/repo';
import { hasFileOrFolder } from '@shoal/status';
import { isTracked } from '@shoal/worktree';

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
    if (starts?.includes(WORKING_REV) && isTracked(repo.dirstate.read().entries.get(path))) return true;
    const manifests = (starts ?? []).map((rev) => repo.manifest(committed(repo, rev)));
    if (manifests.some((manifest) => !manifest.get(path) && hasFileOrFolder(manifest, path))) return false;
    if (manifests.some((manifest) => manifest.get(path))) return true;
    throw refusal('file not in any of the specified revisions', path);
  };
  return paths.map(starts ? isFileInStarts : isTrackedFile).every(Boolean);
}

function committed(repo: Repo, rev: Rev): Rev {
  return rev === WORKING_REV ? repo.workingParents()[0] : rev;
}

/**
 * Whether to go by the histories of `paths`, and not by the files that changesets list. What is outside a narrow clone
 * has an empty history, which as in hg counts only if nothing inside is named too.
 */
export function hasFileHistories(repo: Repo, paths: readonly RepoPath[]): boolean {
  const outside = paths.filter((path) => isOutsideNarrow(repo, path));
  return outside.length > 0 ? outside.length === paths.length : paths.every((path) => wasFile(repo, path));
}

/** Whether `path` names a file, and not a folder or nothing. Where it is gone, the newest changeset that had it decides. */
function wasFile(repo: Repo, path: RepoPath): boolean {
  const index = new ChangesetIndex(repo);
  const newest = (matches: (file: RepoPath) => boolean) =>
    index.search({ field: 'path', roots: [path], matches }).last();
  const [asFile, asFolder] = [newest((file) => file === path), newest((file) => file.startsWith(`${path}/`))];
  if ((asFile === undefined) !== (asFolder === undefined)) return asFile !== undefined;
  const current = repo.manifest(repo.workingParents()[0]);
  if (current.get(path)) return true;
  return !hasFileOrFolder(current, path) && asFile !== undefined && asFile >= (asFolder ?? asFile);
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
  const working = starts.includes(WORKING_REV) ? repo.dirstate.read().entries : undefined;
  const heads = starts.flatMap((start) =>
    paths.flatMap((path) => {
      const rev = committed(repo, start);
      const key = repo.manifest(rev).get((start === WORKING_REV && working?.get(path)?.copySource) || path);
      return key ? { rev, key } : [];
    }),
  );
  const histories = await fileHistories(
    repo,
    heads.map(({ key }) => key),
    true,
    context,
  );
  const links = new LinkRevs(repo);
  links.load(histories.flat().map(({ path }) => path));
  const walk = new FileWalk(links);
  for (const [index, { rev }] of heads.entries())
    for (const head of histories[index]?.slice(-1) ?? []) walk.start(head, rev);
  const found = new Map<Rev, RepoPath[]>(working && [[WORKING_REV, [...paths]]]);
  for (const [rev, versions] of walk.ancestors(firstParentOnly))
    found.set(
      rev,
      Array.from(versions, ({ path }) => path),
    );
  return found;
}

/** The linkrevs of the revisions of `path` in `parents`. */
export function fileParents(repo: Repo, parents: readonly Rev[], path: RepoPath): Rev[] {
  const entries = parents.flatMap((parent) => repo.manifest(parent).get(path) ?? []);
  if (entries.length === 0) throw new ShoalError('input', `'${pathToText(path)}' not found in manifest`);
  const links = new LinkRevs(repo);
  return entries.flatMap((entry) => links.linkRev(entry) ?? []);
}
