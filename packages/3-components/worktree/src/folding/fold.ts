/** File systems on which two spellings name one file. macOS's fold Unicode form always, and case by default. */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  HG_FOLDER,
  IGNORED_BY_HFS,
  ignoringIoErrors,
  pathFromText,
  pathToText,
  type RepoPath,
  uniqueSuffix,
} from '@shoal/core';

const NON_ASCII = /[\x80-\xff]/;

/** The same for all spellings that any such file system takes for one name. */
export function foldPath(path: RepoPath): string {
  return NON_ASCII.test(path) ? foldForm(path).toUpperCase().toLowerCase().normalize('NFD') : path.toLowerCase();
}

/** Like `foldPath`, for a file system that minds case. */
export function foldForm(path: RepoPath): string {
  return pathToText(path).replace(IGNORED_BY_HFS, '').normalize('NFD');
}

/** `path` in another Unicode form, if it has one. */
export function otherForm(path: RepoPath): RepoPath | undefined {
  if (!NON_ASCII.test(path)) return undefined;
  const text = pathToText(path);
  const other = [text.normalize('NFC'), text.normalize('NFD')].find((form) => form !== text);
  return other === undefined ? undefined : pathFromText(other);
}

export function foldsCase(root: string): boolean {
  const upperCase = HG_FOLDER.toUpperCase();
  const inode = (name: string) => fs.statSync(join(root, name), { throwIfNoEntry: false })?.ino;
  const upper = inode(upperCase);
  // A FUSE mount may give each spelling a number of its own.
  return upper !== undefined && (upper === inode(HG_FOLDER) || !fs.readdirSync(root).includes(upperCase));
}

/** This writes a file, so it is asked only where no file that exists can show the answer. */
export function foldsForm(root: string): boolean {
  const probe = join(root, HG_FOLDER, `.probe-${uniqueSuffix()}-`);
  const [composed, decomposed] = [`${probe}\u00e9~`, `${probe}e\u0301~`];
  const answer = ignoringIoErrors(() => {
    fs.writeFileSync(composed, '', { flag: 'wx' });
    const folds = fs.existsSync(decomposed);
    fs.unlinkSync(composed);
    return folds;
  });
  return answer ?? false;
}
