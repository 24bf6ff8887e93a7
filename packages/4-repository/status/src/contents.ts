import type { Stats } from 'node:fs';
import {
  type Context,
  checkpoint,
  hashRevision,
  isSystemError,
  NULL_NODE,
  type RepoPath,
  toStoredText,
} from '@shoal/core';
import { isOnDisk, LARGEST_IN_MEMORY, peekFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { flagOfMode } from '@shoal/worktree';

export interface ContentComparison {
  /** The files that are equal, each with the stats that it had before it was read. */
  readonly same: Map<RepoPath, Stats>;
  readonly different: RepoPath[];
  readonly unreadable: RepoPath[];
}

const FILES_BETWEEN_CHECKPOINTS = 256;

/** Compares working files with file revisions, by flag and contents, after one fetch at most. */
export async function compareContents(
  repo: Repo,
  files: readonly ManifestEntry[],
  context: Context,
): Promise<ContentComparison> {
  const disk = repo.workingCopy.view();
  const result: ContentComparison = { same: new Map(), different: [], unreadable: [] };
  const undecided: ManifestEntry[] = [];
  /** `isEqual` returns `undefined` if it cannot tell without the stored revision. */
  const compare = async (file: ManifestEntry, isEqual: (stats: Stats) => Promise<boolean> | boolean | undefined) => {
    try {
      const stats = disk.file(file.path);
      const isSame = stats && flagOfMode(stats.mode) === file.flag && (await isEqual(stats));
      if (!stats) result.unreadable.push(file.path);
      else if (isSame) result.same.set(file.path, stats);
      else if (isSame === false) result.different.push(file.path);
      else undecided.push(file);
    } catch (error) {
      if (!isSystemError(error, 'EACCES', 'ENOENT')) throw error;
      result.unreadable.push(file.path);
    }
  };
  // Most files are still at their first revision, whose node follows from the contents alone.
  const isFirstRevision = ({ path, node }: ManifestEntry, stats: Stats) =>
    stats.size <= LARGEST_IN_MEMORY &&
    hashRevision(NULL_NODE, NULL_NODE, toStoredText(disk.read(path, stats))) === node;
  for (const [index, file] of files.entries()) {
    if (index % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    await compare(file, (stats) => isFirstRevision(file, stats) || undefined);
  }
  for await (const [file, contents] of peekFiles(repo, undecided, context))
    await compare(file, (stats) => isOnDisk(disk, file.path, stats, contents, context));
  return result;
}
