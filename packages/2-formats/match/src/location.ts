/** Converts between the paths that people type or read, and paths from the root of the repository. */
import fs from 'node:fs';
import { posix } from 'node:path';
import {
  encodeText,
  IGNORED_BY_HFS,
  isSystemError,
  pathFromText,
  pathToText,
  type RepoPath,
  ShoalError,
} from '@shoal/core';

export interface PathContext {
  /** The working copy's folder, absolute. */
  readonly root: string;
  /** The current folder, absolute. It need not be inside `root`. */
  readonly cwd: string;
}

const HG_FOLDER = /^\.hg\.?$/i;
const HG_FOLDER_SHORT_NAME = /^hg(8b6c)?~\d+$/i;

/** `path` as seen from `cwd`, for output. `encodeText` gives its exact bytes. */
export function relativePath(root: string, cwd: string, path: RepoPath): string {
  const text = pathToText(path);
  return (cwd === root ? text : posix.relative(cwd, `${root}/${text}`)) || '.';
}

/** The repository path for `typed`, which is absolute or starts at the current folder. */
export function resolveTypedPath(typed: string, { root, cwd }: PathContext): RepoPath {
  const inside = pathBelow(root, posix.resolve(cwd, typed));
  if (inside === undefined) {
    const worksFromRoot = pathBelow(root, posix.resolve(root, typed)) !== undefined;
    throw new ShoalError('input', `${typed} not under root '${root}'`, {
      hint: worksFromRoot ? `consider using '--cwd ${posix.relative(cwd, root)}'` : undefined,
    });
  }
  refuseHgFolder(inside);
  return pathFromText(inside);
}

function pathBelow(root: string, absolute: string): string | undefined {
  if (absolute.startsWith(`${root}/`)) return absolute.slice(root.length + 1);
  // The path may reach the root through a symbolic link.
  const rootIdentity = identity(root);
  for (let folder = absolute; ; folder = posix.dirname(folder)) {
    const isRoot = folder === root || (rootIdentity !== undefined && identity(folder) === rootIdentity);
    if (isRoot) return posix.relative(folder, absolute);
    if (folder === '/') return undefined;
  }
}

function identity(path: string): string | undefined {
  try {
    const { dev, ino } = fs.statSync(encodeText(path), { bigint: true });
    return `${dev}:${ino}`;
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}

function refuseHgFolder(path: string): void {
  const names = path.split('/');
  const at = names.findIndex((name) => HG_FOLDER.test(name.replace(IGNORED_BY_HFS, '')));
  if (at === 0 || names.some((name) => HG_FOLDER_SHORT_NAME.test(name))) {
    throw new ShoalError('input', `path contains illegal component: ${path}`);
  }
  if (at > 0) throw new ShoalError('input', `path '${path}' is inside nested repo '${names.slice(0, at).join('/')}'`);
}
