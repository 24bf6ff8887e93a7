import fs from 'node:fs';
import {
  explainSystemError,
  type FileFlag,
  ifExists,
  isSystemError,
  parentPath,
  pathOnDisk,
  pathToText,
  type RepoPath,
  ShoalError,
  writeAll,
} from '@shoal/core';
import { type FileStamp, stampOf } from '../dirstate/entry.ts';
import type { ExpectedStats, FileWrite } from '../file-write.ts';
import { foldersOf } from '../folders.ts';
import { inTheWay } from '../obstacles.ts';
import { DiskView } from './view.ts';

/**
 * Refuses to replace a file that has changed since it was checked. A large checkout lasts long enough for an editor to
 * save one.
 */
function refuseIfWritten(root: string, path: RepoPath, expected: FileWrite['replace']): void {
  const now = typeof expected === 'object' && fs.lstatSync(pathOnDisk(root, path), { throwIfNoEntry: false });
  if (!now || (now.ino === expected.ino && now.size === expected.size && now.mtimeMs === expected.mtimeMs)) return;
  throw new ShoalError('state', `'${pathToText(path)}' changed just before its turn, and was left as it is`, {
    hint: 'run the command again',
  });
}

const PLAIN_MODE = 0o666;
const EXECUTABLE_MODE = 0o777;
const READ_BITS = 0o444;
const EXECUTE_BITS = 0o111;

/**
 * Creates all folders before any file is written. Then no symbolic link in the checkout can take a folder's place, even
 * on a case-insensitive file system.
 */
export function prepareFolders(root: string, paths: readonly RepoPath[]): void {
  const before = new DiskView(root);
  for (const path of paths) if (before.lstat(path)?.isDirectory()) removeEmptyTree(pathOnDisk(root, path));
  for (const folder of foldersOf(paths).keys()) {
    try {
      if (!before.isFolder(folder)) fs.mkdirSync(pathOnDisk(root, folder));
    } catch (error) {
      if (!isSystemError(error, 'EEXIST') || !new DiskView(root).isFolder(folder)) throw error;
    }
  }
}

function removeEmptyTree(folder: string | Buffer): void {
  for (const name of fs.readdirSync(folder, 'buffer')) {
    removeEmptyTree(Buffer.concat([Buffer.from(folder), Buffer.from('/'), name]));
  }
  fs.rmdirSync(folder);
}

export function writeWorkingFile(root: string, { path, flag, replace }: FileWrite, contents: Buffer): FileStamp {
  const file = pathOnDisk(root, path);
  try {
    refuseIfWritten(root, path, replace);
    if (replace) ifExists(() => fs.unlinkSync(file));
    return flag === 'l' ? createLink(file, contents) : createFile(file, flag, contents);
  } catch (error) {
    throw explainSystemError(error, file.toString());
  }
}

/** The mode to create a regular file with. */
export function modeOfFlag(flag: FileFlag): number {
  return flag === 'x' ? EXECUTABLE_MODE : PLAIN_MODE;
}

export function moveIntoPlace(root: string, { path, replace }: FileWrite, draft: string): FileStamp {
  const file = pathOnDisk(root, path);
  try {
    refuseIfWritten(root, path, replace);
    if (!replace && fs.lstatSync(file, { throwIfNoEntry: false }))
      throw inTheWay(`untracked file '${pathToText(path)}' is in the way`);
    fs.renameSync(draft, file);
  } catch (error) {
    if (!isSystemError(error, 'EXDEV')) throw explainSystemError(error, file.toString());
    ifExists(() => fs.unlinkSync(file));
    fs.copyFileSync(draft, file, fs.constants.COPYFILE_EXCL);
  }
  return stampOf(fs.lstatSync(file));
}

function createLink(file: string | Buffer, target: Buffer): FileStamp {
  if (target.length === 0 || target.includes(0)) throw new ShoalError('unsafe', `link '${file}' has no valid target`);
  fs.symlinkSync(target, file);
  return stampOf(fs.lstatSync(file));
}

function createFile(file: string | Buffer, flag: FileFlag, contents: Buffer): FileStamp {
  const fd = fs.openSync(file, 'wx', modeOfFlag(flag));
  try {
    writeAll(fd, contents, file.toString());
    return stampOf(fs.fstatSync(fd));
  } catch (error) {
    fs.unlinkSync(file);
    throw error;
  } finally {
    fs.closeSync(fd);
  }
}

export function setExecutable(root: string, path: RepoPath, executable: boolean): void {
  const file = pathOnDisk(root, path);
  const { mode } = fs.lstatSync(file);
  fs.chmodSync(file, executable ? mode | ((mode & READ_BITS) >> 2) : mode & ~EXECUTE_BITS);
}

export function removeIfFiles(
  root: string,
  paths: readonly RepoPath[],
  expectedOf?: (path: RepoPath) => ExpectedStats | undefined,
): void {
  const disk = new DiskView(root);
  removeWorkingFiles(
    root,
    paths.filter((path) => disk.isFolder(parentPath(path)) && !disk.isFolder(path)),
    expectedOf,
  );
}

export function removeWorkingFiles(
  root: string,
  paths: readonly RepoPath[],
  expectedOf?: (path: RepoPath) => ExpectedStats | undefined,
): void {
  for (const path of paths) {
    refuseIfWritten(root, path, expectedOf?.(path) ?? true);
    ifExists(() => fs.unlinkSync(pathOnDisk(root, path)));
  }
  for (const folder of [...foldersOf(paths).keys()].reverse()) {
    try {
      fs.rmdirSync(pathOnDisk(root, folder));
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }
}
