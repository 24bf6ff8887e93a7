/**
 * On some file systems two spellings name one file. Those of macOS always fold Unicode form, and by default case too.
 */
import { IGNORED_BY_HFS, pathFromText, pathToText, type RepoPath } from '@shoal/core';

const NON_ASCII = /[\x80-\xff]/;

/** A key that is equal for all spellings that any such file system treats as one name. */
export function foldPath(path: RepoPath): string {
  return NON_ASCII.test(path) ? foldForm(path).toUpperCase().toLowerCase().normalize('NFD') : path.toLowerCase();
}

/** Like `foldPath`, for a case-sensitive file system. */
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
