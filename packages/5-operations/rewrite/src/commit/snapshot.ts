import {
  type Context,
  LARGE_TEXT,
  LARGEST_TEXT,
  LFS_FLAG,
  type Node,
  NULL_NODE,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
} from '@shoal/core';
import { LARGEST_IN_MEMORY } from '@shoal/files';
import { transact } from '@shoal/history';
import type { ChosenTexts } from '@shoal/hunks';
import { readFileChunks } from '@shoal/lfs';
import { clearIntent, declareIntent, type Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { StatusResult } from '@shoal/status';
import { type Dirstate, type FileStamp, flagOfMode, normalEntry, stampOf } from '@shoal/worktree';
import type { CommittedFile } from './file-revisions.ts';
import { describeWorkingFile } from './large-file.ts';

/** The changed files of the working copy, as they were at one moment. */
export interface WorkingSnapshot {
  readonly files: readonly (CommittedFile & { readonly stamp: FileStamp | undefined })[];
  readonly removed: readonly RepoPath[];
}

/** The status that the working copy would have against `parent` with only the chosen changes. */
export function statusOfChosen(repo: Repo, parent: Rev, { files, removed }: ChosenTexts): StatusResult {
  const [paths, manifest] = [files.map(({ path }) => path), repo.manifest(parent)];
  const [modified, added] = [paths.filter((path) => manifest.get(path)), paths.filter((path) => !manifest.get(path))];
  return { modified, added, removed: [...removed], deleted: [], unknown: [], ignored: [], clean: [], bad: [] };
}

/**
 * Reads the changed files, except those whose text is in `chosen`. A large LFS file is not held in memory, but streamed
 * into the clone's LFS store. With `leave`, another large file stays on disk, for a caller that commits the snapshot
 * before anything changes the working copy.
 */
export async function takeSnapshot(
  repo: Repo,
  { entries }: Dirstate,
  { modified, added, removed }: StatusResult,
  { signal }: Context,
  chosen?: ChosenTexts,
  large: 'read' | 'leave' = 'read',
): Promise<WorkingSnapshot> {
  const disk = repo.workingCopy.view();
  // The time is taken before any file is read. A file with an earlier mtime cannot change again and keep its stamp.
  const now = repo.dirstate.now();
  const files: WorkingSnapshot['files'][number][] = [];
  const texts = new Map(chosen?.files.map((file) => [file.path, file]));
  for (const path of [...modified, ...added]) {
    const text = texts.get(path);
    if (text?.contents) {
      // With no stamp, status compares the file, and so finds the changes that were left out.
      files.push({ ...text, contents: text.contents, stamp: undefined });
      continue;
    }
    const stats = disk.file(path);
    if (!stats) throw new ShoalError('state', `${pathToText(path)}: file vanished during the commit`);
    const stamp = stampOf(stats);
    const flags = stats.size > LARGEST_IN_MEMORY ? repo.files.processors.flagsFor(path, stats.size) : undefined;
    const isLarge = stats.size > LARGE_TEXT && stats.size <= LARGEST_TEXT;
    const stays = large === 'leave' && isLarge && flags === 0 && repo.files.isShallow(path);
    const read = () => (stays ? describeWorkingFile(disk, path, signal) : disk.read(path, stats));
    files.push({
      path,
      contents: await (flags === LFS_FLAG
        ? repo.files.objects.commit(readFileChunks(disk.systemPath(path), signal))
        : read()),
      flag: flagOfMode(stats.mode),
      copySource: entries.get(path)?.copySource,
      stamp: stamp.mtime < now ? stamp : undefined,
    });
  }
  return { files, removed };
}

/** Runs the transaction that adds a changeset of the working copy. The caller clears the intent when it is done. */
export async function runCommitTransaction(
  repo: Repo,
  kind: 'commit' | 'amend',
  { p1, p2 }: Dirstate,
  context: Context,
  add: (transaction: Transaction) => Promise<Rev>,
  /** `add` may fill it with the descendants that it has rebased. */
  restacked: ReadonlyMap<Node, readonly Node[]> = new Map(),
): Promise<Node> {
  const { changelog } = repo.store;
  const countBefore = changelog.length;
  try {
    return await transact(repo, kind, context, async (transaction) => {
      const node = changelog.node(await add(transaction));
      declareIntent(repo.layout, { kind, parents: [p1, p2], node, restacked: [...restacked] });
      return node;
    });
  } catch (error) {
    // If the failure came after the transaction was committed, the changeset exists, and `recover` needs the intent.
    if (changelog.length === countBefore) clearIntent(repo.layout);
    throw error;
  }
}

/** Makes `node`, which holds the snapshot, the working copy's only parent. */
export function markCommitted(repo: Repo, dirstate: Dirstate, { files, removed }: WorkingSnapshot, node: Node): void {
  for (const { path, stamp } of files) dirstate.entries.set(path, normalEntry(stamp));
  for (const path of removed) dirstate.entries.delete(path);
  repo.dirstate.write({ ...dirstate, p1: node, p2: NULL_NODE });
  repo.mergeState.clear();
}
