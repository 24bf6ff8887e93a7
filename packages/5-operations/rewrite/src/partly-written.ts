import type { Context, FileKey, RepoPath } from '@shoal/core';
import { areSameContents, peekDisk, peekFiles } from '@shoal/files';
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
  for await (const [{ path }, contents] of peekFiles(
    repo,
    keys.filter((key) => disk.file(key.path)),
    context,
  )) {
    const stats = disk.file(path);
    const there = stats && (await peekDisk(disk, path, stats, context));
    const wanted = Buffer.isBuffer(there) && Buffer.isBuffer(contents) ? contents.subarray(0, there.length) : contents;
    if (there && areSameContents(there, wanted)) found.add(path);
  }
  return found;
}
