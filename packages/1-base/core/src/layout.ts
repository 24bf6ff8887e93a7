import { join } from 'node:path';
import { uniqueSuffix } from './files.ts';

/** The folder at a working copy's root that makes it one. */
export const HG_FOLDER = '.hg';

/** Where a repository's files lie. Every path is absolute if `root` is. */
export interface RepoLayout {
  /** The working copy. */
  readonly root: string;
  /** The working copy's own state: the dirstate, the settings, the merge state and the shelves. */
  readonly hg: string;
  /** History: the revlogs, the phases and the file revisions that exist nowhere else. */
  readonly store: string;
  /** Stock hg's caches of what the store holds. */
  readonly hgCache: string;
  /** The files that only shoal reads. */
  readonly shoal: string;
}

/** The one place that knows the layout. It reads nothing from the disk. */
export function layoutOf(root: string): RepoLayout {
  const hg = join(root, HG_FOLDER);
  return { root, hg, store: join(hg, 'store'), hgCache: join(hg, 'cache'), shoal: join(hg, 'shoal') };
}

/** A name for a file that lives for a moment. Editors refresh when anything in `.hg` changes, unless it is named like a lock. */
export function probeFile({ hg }: RepoLayout): string {
  return join(hg, `wlock.probe-${uniqueSuffix()}~`);
}
