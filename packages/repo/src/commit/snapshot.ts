import { type Node, NULL_NODE, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import {
  type Dirstate,
  DiskView,
  type FileStamp,
  fileSystemTime,
  flagOfMode,
  normalEntry,
  stampOf,
  writeDirstate,
} from '@shoal/worktree';
import { clearMergeState } from '../merge/state.ts';
import type { Repo } from '../repo.ts';
import type { Status } from '../status/status.ts';
import type { CommittedFile } from './file-revisions.ts';

/** The changed files of the working copy, as they were at one moment. */
export interface Snapshot {
  readonly files: readonly (CommittedFile & { readonly stamp: FileStamp | undefined })[];
  readonly removed: readonly RepoPath[];
}

export function takeSnapshot(repo: Repo, { entries }: Dirstate, { modified, added, removed }: Status): Snapshot {
  const disk = new DiskView(repo.root);
  // Taken before any file is read: one stamped in an earlier second cannot change again and keep its stamp.
  const now = fileSystemTime(repo.hgFolder);
  const files = [...modified, ...added].map((path) => {
    const stats = disk.file(path);
    if (!stats) throw new ShoalError('state', `${pathToText(path)}: file vanished during the commit`);
    const stamp = stampOf(stats);
    return {
      path,
      contents: disk.read(path, stats),
      flag: flagOfMode(stats.mode),
      copySource: entries.get(path)?.copySource,
      stamp: stamp.mtime < now ? stamp : undefined,
    };
  });
  return { files, removed };
}

/** Makes `node`, which holds the snapshot, the working copy's only parent. */
export function markCommitted(repo: Repo, dirstate: Dirstate, { files, removed }: Snapshot, node: Node): void {
  for (const { path, stamp } of files) dirstate.entries.set(path, normalEntry(stamp));
  for (const path of removed) dirstate.entries.delete(path);
  writeDirstate(repo.hgFolder, { ...dirstate, p1: node, p2: NULL_NODE });
  clearMergeState(repo);
}
