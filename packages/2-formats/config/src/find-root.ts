import fs from 'node:fs';
import { dirname } from 'node:path';
import { ifExists, isSystemError, layoutOf } from '@shoal/core';

/** The nearest folder, from `start` upwards, that holds a repository. */
export function findRoot(start: string): string | undefined {
  for (let folder = start; ; folder = dirname(folder)) {
    if (isRoot(folder)) return folder;
    if (folder === dirname(folder)) return undefined;
  }
}

export function isRoot(folder: string): boolean {
  try {
    return ifExists(() => fs.statSync(layoutOf(folder).hg))?.isDirectory() ?? false;
  } catch (error) {
    if (isSystemError(error, 'EACCES')) return false;
    throw error;
  }
}
