import { parentPath, pathFromLatin1, type RepoPath, ROOT_PATH } from '@shoal/core';
import type { Copies } from '@shoal/history';

/** The copies and renames that one side made. */
export interface SideRenames {
  /** The source of each of its copies, if the other side changed that source or made the same copy. */
  readonly sources: Copies;
  /** The folders that it renamed, from the old name to the new. */
  readonly folders: Map<RepoPath, RepoPath>;
  /** The files that it added in folders that the other side renamed, and where they go. */
  readonly relocated: Map<RepoPath, RepoPath>;
}

export interface Renames {
  readonly local: SideRenames;
  readonly other: SideRenames;
  readonly warnings: string[];
}

export function noRenames(): Renames {
  const side = () => ({ sources: new Map(), folders: new Map(), relocated: new Map() });
  return { local: side(), other: side(), warnings: [] };
}

/** Where `path` would be after a side's folder renames. The innermost folder decides. */
export function renamedPath({ folders }: SideRenames, path: RepoPath): RepoPath | undefined {
  for (let folder = parentPath(path); folder !== ROOT_PATH; folder = parentPath(folder)) {
    const renamed = folders.get(folder);
    if (renamed === ROOT_PATH) return pathFromLatin1(path.slice(folder.length + 1));
    if (renamed !== undefined) return pathFromLatin1(renamed + path.slice(folder.length));
  }
  return undefined;
}
