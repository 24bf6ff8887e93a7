import type { Stats } from 'node:fs';
import {
  type Context,
  checkpoint,
  fileContents,
  hashRevision,
  isSystemError,
  NULL_NODE,
  type RepoPath,
  toStoredText,
} from '@shoal/core';
import type { ManifestEntry } from '@shoal/revlog';
import { DiskView, flagOfMode } from '@shoal/worktree';
import { readFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

export interface Comparison {
  /** With what `lstat` said of each before it was read. */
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
): Promise<Comparison> {
  const disk = new DiskView(repo.root);
  const result: Comparison = { same: new Map(), different: [], unreadable: [] };
  const open: ManifestEntry[] = [];
  for (const [index, file] of files.entries()) {
    if (index % FILES_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
    const found = look(disk, file.path);
    if (!found) result.unreadable.push(file.path);
    else if (flagOfMode(found.stats.mode) !== file.flag) result.different.push(file.path);
    // Most files are still at their first revision, whose node follows from the contents alone.
    else if (hashRevision(NULL_NODE, NULL_NODE, toStoredText(found.contents)) !== file.node) open.push(file);
    else result.same.set(file.path, found.stats);
  }
  for await (const [{ path }, text] of readFiles(repo, open, context)) {
    const found = look(disk, path);
    if (!found) result.unreadable.push(path);
    else if (found.contents.equals(fileContents(text))) result.same.set(path, found.stats);
    else result.different.push(path);
  }
  return result;
}

function look(disk: DiskView, path: RepoPath): { stats: Stats; contents: Buffer } | undefined {
  try {
    const stats = disk.file(path);
    return stats && { stats, contents: disk.read(path, stats) };
  } catch (error) {
    if (isSystemError(error, 'EACCES', 'ENOENT')) return undefined;
    throw error;
  }
}
