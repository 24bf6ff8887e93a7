import { childPath, type FileFlag, HG_FOLDER, LONGEST_PATH, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { isTracked } from './dirstate/entry.ts';
import type { DirstateFile } from './dirstate/file.ts';
import { foldersOf } from './folders.ts';
import { FoldMap } from './folding/fold-map.ts';
import type { WorkingView } from './view.ts';

export interface PlannedWrites {
  readonly writes: readonly RepoPath[];
  readonly removals: ReadonlySet<RepoPath>;
  /** The flag of a file in the revision being checked out. */
  readonly flagInTarget: (path: RepoPath) => FileFlag | undefined;
  /** It is read only to word an error. */
  readonly dirstate: Pick<DirstateFile, 'read'>;
}

/** Refuses, before anything changes, a checkout that would write through a symbolic link or replace other files. */
export function refuseObstacles(disk: WorkingView, { writes, removals, flagInTarget, dirstate }: PlannedWrites): void {
  const clash = (file: RepoPath, wanted: RepoPath) => {
    const problem = `file '${pathToText(file)}' is in the way of '${pathToText(wanted)}'`;
    if (!isTracked(dirstate.read().entries.get(file))) return inTheWay(`untracked ${problem}`);
    return new ShoalError('state', `tracked ${problem}`, {
      hint: 'one name cannot be both a file and a folder; rename or remove one of them first',
    });
  };
  const removed = new FoldMap(disk, () => removals);
  const isBeingRemoved = (path: RepoPath) => removals.has(path) || removed.aliasOf(path) !== undefined;
  for (const path of writes) refuseLongName(disk.root, path);
  for (const [folder, file] of foldersOf(writes)) {
    const [folderName, fileName] = [pathToText(folder), pathToText(file)];
    const found = disk.lstat(folder);
    const stats = found && (found.isDirectory() ? removals.has(folder) : isBeingRemoved(folder)) ? undefined : found;
    const flag = flagInTarget(folder);
    if (flag === 'l' || stats?.isSymbolicLink()) {
      throw new ShoalError('unsafe', `path '${fileName}' traverses symbolic link '${folderName}'`);
    }
    if (flag !== undefined)
      throw new ShoalError('unsafe', `'${folderName}' is both a file and a folder in the revision`);
    if (stats && !stats.isDirectory()) throw clash(folder, file);
    if (stats && disk.isFolder(childPath(folder, HG_FOLDER))) {
      throw new ShoalError('unsafe', `path '${fileName}' is inside nested repo '${folderName}'`);
    }
  }
  for (const path of writes) {
    const stats = disk.lstat(path);
    if (!stats || stats.isFile() || stats.isSymbolicLink()) continue;
    if (!stats.isDirectory()) throw inTheWay(`a special file is in the way of '${pathToText(path)}'`);
    for (const file of disk.filesBelow(path)) if (!isBeingRemoved(file)) throw clash(file, path);
  }
}

/** The longest component of a path. Linux counts bytes, and macOS counts characters. */
export const MAX_NAME_LENGTH = 255;

function refuseLongName(root: string, path: RepoPath): void {
  if (path.length <= MAX_NAME_LENGTH) return;
  const names = (process.platform === 'linux' ? path : pathToText(path)).split('/');
  if (
    names.some(({ length }) => length > MAX_NAME_LENGTH) ||
    Buffer.byteLength(root) + 1 + path.length >= LONGEST_PATH
  ) {
    throw new ShoalError('unsupported', `name is too long for this file system: ${pathToText(path).slice(0, 80)}...`, {
      hint: "nothing was changed; leave it out with 'shoal sparse --exclude'",
    });
  }
}

export function inTheWay(problem: string): ShoalError {
  return new ShoalError('state', problem, {
    hint: 'move it away and run the command again',
  });
}
