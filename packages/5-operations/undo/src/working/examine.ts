import type { Stats } from 'node:fs';
import { type Context, childPath, parentPath, type RepoPath, ROOT_PATH } from '@shoal/core';
import { isOnDisk, peekFiles } from '@shoal/files';
import { type FileChanges, objectName } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import { auditPath, compareStats, DiskSpelling, FoldMap, flagOfMode } from '@shoal/worktree';
import type { FileState, Side } from './sides.ts';

export interface FileStep {
  readonly path: RepoPath;
  readonly expected: FileState;
  readonly wanted: FileState;
  readonly stats: Stats | undefined;
  /** Which of the two the disk holds. */
  found: 'expected' | 'wanted' | 'edit';
}

/** Compares each file that `changes` would write with what it should be now, and with what it is to become. */
export async function examineFiles(
  repo: Repo,
  { written, versions }: Pick<FileChanges, 'written' | 'versions'>,
  [from, to]: readonly [Side, Side],
  context: Context,
): Promise<FileStep[]> {
  const [before, after] = [new Map(versions.before), new Map(versions.after)];
  const disk = repo.workingCopy.view();
  // Where the file system folds names, a file that was renamed to another spelling is found under both.
  const [aliases, spelling] = [new FoldMap(disk, () => written), new DiskSpelling(disk)];
  const isSpelledSo = (path: RepoPath): boolean =>
    path === ROOT_PATH ||
    (childPath(parentPath(path), spelling.nameOf(path)) === path && isSpelledSo(parentPath(path)));
  const statsOf = (path: RepoPath) => (aliases.aliasOf(path) && !isSpelledSo(path) ? undefined : disk.file(path));
  const steps = written.map((path): FileStep => {
    auditPath(path);
    const [expected, wanted] = [from.stateOf(path, before.get(path)), to.stateOf(path, after.get(path))];
    return { path, expected, wanted, stats: statsOf(path), found: 'edit' };
  });
  await findHolders(repo, steps, 'expected', context);
  await findHolders(
    repo,
    steps.filter(({ found, wanted }) => found === 'edit' || wanted.kind !== 'revision'),
    'wanted',
    context,
  );
  return steps;
}

async function findHolders(
  repo: Repo,
  steps: readonly FileStep[],
  side: 'expected' | 'wanted',
  context: Context,
): Promise<void> {
  const disk = repo.workingCopy.view();
  const { entries } = repo.dirstate.read();
  const committed = repo.manifest(repo.workingParents()[0]);
  const unsure = steps.flatMap((step) => {
    const { path, stats, [side]: state } = step;
    let holds = false;
    if (state.kind === 'absent' || !stats) holds = state.kind === 'absent' && !stats;
    else if (state.kind === 'unsaved') holds = state.size === stats.size && state.mtimeMs === stats.mtimeMs;
    else if (state.kind === 'contents')
      holds = state.flag === flagOfMode(stats.mode) && objectName(disk.read(path, stats)) === state.object;
    else if (state.file.flag === flagOfMode(stats.mode)) {
      const entry = entries.get(path);
      holds =
        entry !== undefined && compareStats(entry, stats) === 'clean' && committed.get(path)?.node === state.file.node;
      if (!holds) return { ...state.file, step, stats };
    }
    if (holds) step.found = side;
    return [];
  });
  for await (const [{ path, step, stats }, contents] of peekFiles(repo, unsure, context))
    if (await isOnDisk(disk, path, stats, contents, context)) step.found = side;
}
