import { EVERY_FILE, pathFromLatin1, type RepoPath, type Scope } from '@shoal/core';
import { storedRevlogs } from '@shoal/exchange';
import { type Repo, shallowPatterns } from '@shoal/repo';
import { MANIFEST } from './source.ts';

/** The settings that decide which revlogs a shallow clone has. */
export interface StoreExtent {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** The narrowspec of a narrow clone. */
  readonly narrow?: string | undefined;
}

export function extentOf(repo: Repo): StoreExtent {
  const { narrow } = repo;
  return { ...shallowPatterns(repo.config), narrow: narrow && JSON.stringify(narrow.spec) };
}

/** Whether a clone of the extent `outer` is sure to have every revlog that one of the extent `inner` has. */
export function covers(outer: StoreExtent, inner: StoreExtent): boolean {
  return (
    (outer.narrow === undefined || outer.narrow === inner.narrow) &&
    outer.include.join('\0') === inner.include.join('\0') &&
    inner.exclude.every((pattern) => outer.exclude.includes(pattern))
  );
}

/** Whether a pattern repeats or branches more than once, and so could take for ever to match a path. */
export function mayBacktrack({ include, exclude }: StoreExtent): boolean {
  return [...include, ...exclude].some((pattern) => pattern.split(/[*+{|]+/).length > 2);
}

export interface WantedRevlogs {
  readonly file: (path: RepoPath) => boolean;
  /** Visits each folder whose tree is wanted. */
  readonly scope: Scope;
  /** Takes the store name of a folder's or a file's revlog. */
  readonly revlog: (name: string) => boolean;
}

export const filelogName = (path: RepoPath) => `data/${path}`;
export const folderLogName = (folder: RepoPath) => `meta/${folder}/${MANIFEST}`;

export function wantedRevlogs({ narrow, files }: Repo): WantedRevlogs {
  const isStored = storedRevlogs(narrow);
  const file = (path: RepoPath) => !files.isShallow(path) && isStored({ kind: 'file', path });
  const visit = (path: RepoPath) => (isStored({ kind: 'tree', path }) ? 'some' : 'none');
  return {
    file,
    scope: narrow ? { matches: narrow.scope.matches, visit } : EVERY_FILE,
    revlog(name) {
      const [, filePath, folderPath] = /^data\/(.+)$|^meta\/(.+)\/00manifest$/s.exec(name) ?? [];
      if (filePath !== undefined) return file(pathFromLatin1(filePath));
      return folderPath !== undefined && isStored({ kind: 'tree', path: pathFromLatin1(folderPath) });
    },
  };
}
