import type { Context, RepoPath } from '@shoal/core';
import { contentsOf, isOnDisk, readWithObjects, writeRevision } from '@shoal/files';
import { pointerOf, type Repo, type StoredRevision } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { auditPath, FoldMap, refuseObstacles } from '@shoal/worktree';

/**
 * Files to write over the working copy, as a revision has them. They are held in memory, since a shelf's changeset is
 * in the store only during a transaction.
 */
export interface Overlay {
  readonly files: readonly (ManifestEntry & { readonly revision: StoredRevision })[];
  /** The paths that the revision lacks. */
  readonly removals: readonly RepoPath[];
}

/** Reads `paths` from `manifest`, and makes sure that nothing stands in their way on the disk. */
export async function prepareOverlay(
  repo: Repo,
  manifest: Manifest,
  paths: readonly RepoPath[],
  context: Context,
): Promise<Overlay> {
  for (const path of paths) auditPath(path);
  const entries = paths.flatMap((path) => manifest.get(path) ?? []);
  const removals = paths.filter((path) => !manifest.get(path));
  const planned = {
    writes: entries.map(({ path }) => path),
    removals: new Set(removals),
    flagInTarget: (path: RepoPath) => manifest.get(path)?.flag,
    dirstate: repo.dirstate,
  };
  refuseObstacles(repo.workingCopy.view(), planned);
  const files: Overlay['files'][number][] = [];
  for await (const [entry, revision] of readWithObjects(repo, entries, context)) {
    if (!pointerOf(revision)) repo.files.applyFlagProcessors(revision);
    files.push({ ...entry, revision });
  }
  return { files, removals };
}

/** The untracked files whose contents `overlay` would destroy. */
export async function overwrittenBy(
  repo: Repo,
  { files, removals }: Overlay,
  isUntracked: (path: RepoPath) => boolean,
  context: Context,
): Promise<RepoPath[]> {
  const disk = repo.workingCopy.view();
  const paths: RepoPath[] = [];
  const removed = new FoldMap(repo.workingCopy.view(), () => removals);
  for (const { path, revision } of files) {
    const stats = isUntracked(path) && removed.aliasOf(path) === undefined ? disk.file(path) : undefined;
    if (stats && !(await isOnDisk(disk, path, stats, contentsOf(repo, revision), context))) paths.push(path);
  }
  return paths;
}

/** Ctrl-C is ignored, since the dirstate would not describe a half-written overlay. */
export async function writeOverlay(repo: Repo, { files, removals }: Overlay, context: Context): Promise<void> {
  const { workingCopy } = repo;
  const disk = workingCopy.view();
  workingCopy.remove(removals.filter((path) => disk.file(path)));
  workingCopy.prepareFolders(files.map(({ path }) => path));
  const uninterruptible = { ...context, signal: new AbortController().signal };
  for (const { path, flag, revision } of files)
    await writeRevision(repo, revision, { path, flag, replace: true }, uninterruptible);
}
