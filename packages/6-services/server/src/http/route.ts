import fs from 'node:fs';
import { join, sep } from 'node:path';
import { HG_FOLDER, ignoringIoErrors, layoutOf } from '@shoal/core';
import { percentDecode } from '@shoal/wire';
import { HttpError, STATUS } from './status.ts';

export interface ServedFolder {
  /** Absolute, with no link in it. */
  readonly folder: string;
  /** The start of every URL's path, with no slash at either end. */
  readonly prefix: string;
}

export interface HttpRoute {
  /** The repository's folder on the disk. */
  readonly root: string;
  /** The repository's path in URLs, with no final slash. */
  readonly path: string;
  readonly lfs: { readonly oid: string | undefined } | undefined;
}

const PARTS = /^(.*?)\/*(?:(\/\.git\/info\/lfs\/objects\/batch)|\/\.hg\/lfs\/objects\/([0-9a-f]{64}))?$/s;

/**
 * Finds the repository that a URL's path names. A path that leaves the served folder is refused, even if it does so
 * through a symbolic link.
 */
export function findRoute({ folder, prefix }: ServedFolder, urlPath: string): HttpRoute {
  const [, path = '', batch, oid] = PARTS.exec(urlPath.replace(/\/+/g, '/')) ?? [];
  const start = prefix === '' ? [] : prefix.split('/');
  const names = path.split('/').filter(Boolean).map(percentDecode);
  const below = names.slice(start.length);
  const isNamed =
    start.every((name, index) => names[index] === name) && below.every((name) => /^[^./\0][^/\0]*$/.test(name));
  // If the served folder is itself a repository, the repositories in its working copy are not served.
  const mayExist = isNamed && (below.length === 0 || !fs.existsSync(layoutOf(folder).hg));
  const real = (...parts: string[]) => ignoringIoErrors(() => fs.realpathSync.native(join(folder, ...parts)));
  const root = mayExist ? real(...below) : undefined;
  const isInside = (place: string | undefined) => `${place}${sep}`.startsWith(join(folder, sep));
  if (root === undefined || !isInside(root) || !isInside(real(...below, HG_FOLDER)))
    throw new HttpError(STATUS.notFound, 'no such repository');
  return { root, path, lfs: batch || oid ? { oid } : undefined };
}
