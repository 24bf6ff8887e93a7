import type { Context, FileKey, RepoPath } from '@shoal/core';
import { isStartOnDisk, peekFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';

/**
 * The working files whose contents equal one of these revisions or the start of one. They hold none of the user's work.
 */
export async function findPartlyWritten(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
): Promise<Set<RepoPath>> {
  const disk = repo.workingCopy.view();
  const found = new Set<RepoPath>();
  for await (const [key, contents] of peekFiles(
    repo,
    keys.filter((key) => disk.file(key.path)),
    context,
  )) {
    const stats = disk.file(key.path);
    if (stats && (await isStartOnDisk(repo, key, stats, contents, context))) found.add(key.path);
  }
  return found;
}
