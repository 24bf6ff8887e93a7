import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { ShoalError } from './error.ts';
import { ifExists, uniqueSuffix } from './files.ts';

/** The folder at a working copy's root that makes it one. */
export const HG_FOLDER = '.hg';
/** In a share, this file names the `.hg` folder of the source: by its absolute path, or from the share's own `.hg`. */
export const SHARED_PATH_FILE = 'sharedpath';

/** Where a repository's files lie. Every path is absolute if `root` is. */
export interface RepoLayout {
  /** The working copy. */
  readonly root: string;
  /** The working copy's own state: the dirstate, the settings, the merge state and the shelves. */
  readonly hg: string;
  /** The `.hg` folder that holds the store. It differs from `hg` only in a share. */
  readonly shared: string;
  /** History: the revlogs, the phases and the file revisions that exist nowhere else. */
  readonly store: string;
  /** Stock hg's caches of what the store holds. */
  readonly hgCache: string;
  /** The files that only shoal reads, and that describe this working copy. */
  readonly shoal: string;
  /** Those that describe the store, and so serve all its working copies. */
  readonly sharedShoal: string;
}

/** The one place that knows the layout. It reads nothing from the disk, so use `readLayout` where `root` may be a share. */
export function layoutOf(root: string, shared = join(root, HG_FOLDER)): RepoLayout {
  const hg = join(root, HG_FOLDER);
  return {
    root,
    hg,
    shared,
    store: join(shared, 'store'),
    hgCache: join(shared, 'cache'),
    shoal: join(hg, 'shoal'),
    sharedShoal: join(shared, 'shoal'),
  };
}

/** The layout of the repository at `root`. The source of a share may have gone: `requireShareSource` tells. */
export function readLayout(root: string): RepoLayout {
  const own = layoutOf(root);
  const file = join(own.hg, SHARED_PATH_FILE);
  if (!fs.existsSync(file)) return own;
  return layoutOf(root, resolve(own.hg, fs.readFileSync(file, 'utf8').replace(/\r?\n$/, '')));
}

export function isShare({ hg, shared }: RepoLayout): boolean {
  return hg !== shared;
}

export function requireShareSource(layout: RepoLayout): void {
  if (!isShare(layout) || ifExists(() => fs.statSync(layout.store))) return;
  throw new ShoalError('not-found', `the source of this share is gone: it was at ${layout.shared}`, {
    hint: `if it has moved, write its new place in ${join(layout.hg, SHARED_PATH_FILE)}`,
    exitKind: 'general',
  });
}

/** A name for a file that lives for a moment. Editors refresh when anything in `.hg` changes, unless it is named like a lock. */
export function probeFile({ hg }: RepoLayout): string {
  return join(hg, `wlock.probe-${uniqueSuffix()}~`);
}
