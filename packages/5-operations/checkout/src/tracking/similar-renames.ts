import { type Context, checkpoint, fileContents, pathToText, type RepoPath, requireRoomForLines } from '@shoal/core';
import { commonBytes, linesOfFile } from '@shoal/delta';
import { oidOf, peekDisk, peekFiles, readFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';

export interface Rename {
  readonly from: RepoPath;
  readonly to: RepoPath;
  /** The share of the two files' bytes that lie in lines they have in common. */
  readonly score: number;
}

/**
 * Pairs each added file with the removed file that is most similar: identical, or else with a score above `threshold`.
 * The first wins a tie. The removed files are fetched in one batch. Empty files are never paired.
 */
export async function findSimilarRenames(
  repo: Repo,
  removed: readonly RepoPath[],
  added: readonly RepoPath[],
  threshold: number,
  context: Context,
): Promise<Rename[]> {
  if (threshold === 0 || removed.length === 0 || added.length === 0) return [];
  const manifest = repo.manifest(repo.workingParents()[0]);
  const sources = removed.flatMap((path) => manifest.get(path) ?? []);
  const disk = repo.workingCopy.view();
  const targets = added.flatMap((path) => {
    const stats = disk.file(path);
    return stats && stats.size > 0 ? { path, stats, size: stats.size, read: () => disk.read(path, stats) } : [];
  });
  if (targets.length === 0) return [];

  const byDigest = new Map<string, RepoPath>();
  for await (const [{ path }, contents] of peekFiles(repo, sources, context)) {
    const digest = oidOf(contents);
    byDigest.set(digest, byDigest.get(digest) ?? path);
  }
  const renames = new Map<RepoPath, Rename>();
  for (const { path, stats } of targets) {
    const from = byDigest.get(oidOf(await peekDisk(disk, path, stats, context)));
    if (from !== undefined) renames.set(path, { from, to: path, score: 1 });
  }
  if (threshold === 1) return [...renames.values()];

  for await (const [{ path: from }, text] of readFiles(repo, sources, context)) {
    const old = fileContents(text);
    let oldLines: string[] | undefined;
    for (const { path: to, size, read } of targets) {
      const best = renames.get(to)?.score ?? threshold;
      const scoreOf = (commonBytes: number) => (2 * commonBytes) / (size + old.length);
      if (scoreOf(Math.min(size, old.length)) <= best) continue;
      const contents = read();
      requireRoomForLines([old, contents], pathToText(to));
      oldLines ??= linesOfFile(old, pathToText(from));
      const score = scoreOf(commonBytes(linesOfFile(contents, pathToText(to)), oldLines));
      if (score > best) renames.set(to, { from, to, score });
      await checkpoint(context.signal);
    }
  }
  return [...renames.values()];
}
