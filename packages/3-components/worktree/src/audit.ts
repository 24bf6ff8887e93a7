import { IGNORED_BY_HFS, LONGEST_PATH, pathToText, type RepoPath, ShoalError } from '@shoal/core';

/** A fast filter: a path that does not match this passes every check below. */
const NEEDS_FULL_AUDIT = /^$|^[./]|\/[./]|\/$|[~\0\n\r\x80-\xff]/;
/** `.hg` as file systems may spell it: in any case, with trailing dots or blanks, or by its FAT short name. */
const LIKE_HG_FOLDER = /^(?:\.hg[. ]*|hg(?:8b6c)?~\d+)$/i;

/** Refuses a path from a manifest that would leave the working copy, enter `.hg` or break the wire protocol. */
export function auditPath(path: RepoPath): void {
  if (path.length > LONGEST_PATH)
    throw new ShoalError('unsafe', `path is longer than ${LONGEST_PATH} bytes: ${pathToText(path).slice(0, 80)}...`);
  if (!NEEDS_FULL_AUDIT.test(path)) return;
  const text = pathToText(path);
  if (/[\0\n\r]/.test(text))
    throw new ShoalError('unsafe', `path contains a line break or NUL: ${JSON.stringify(text)}`);
  for (const name of text.split('/')) {
    if (name === '' || name === '.' || name === '..' || LIKE_HG_FOLDER.test(name.replace(IGNORED_BY_HFS, ''))) {
      throw new ShoalError('unsafe', `path contains illegal component: ${text}`);
    }
  }
}
