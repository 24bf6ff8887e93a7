import { pathFromLatin1, type RepoPath, ShoalError, textFromLatin1 } from '@shoal/core';
import type { FilePatch } from '@shoal/delta';
import { auditPath } from '@shoal/worktree';

export interface PathOptions {
  /** How many leading folders to remove from each name, as with `patch -p`. */
  readonly strip: number;
  /** The folder to put in their place. */
  readonly prefix: RepoPath | undefined;
}

/** A file's patch, with its names as paths that are safe to use. At most one of them is missing. */
export interface PlacedPatch extends FilePatch {
  readonly oldPath: RepoPath | undefined;
  readonly newPath: RepoPath | undefined;
}

export function placePatch(file: FilePatch, options: PathOptions): PlacedPatch {
  const [oldPath, newPath] = [file.oldName, file.newName].map((name) =>
    name === undefined ? name : toPath(name, options),
  );
  return { ...file, oldPath, newPath };
}

export function patchedPaths(files: readonly PlacedPatch[]): RepoPath[] {
  return [...new Set(files.flatMap(({ oldPath, newPath }) => [oldPath ?? [], newPath ?? []].flat()))];
}

function toPath(name: string, { strip, prefix }: PathOptions): RepoPath {
  const parts = name.split(/\/+/);
  if (parts.length <= strip) {
    throw new ShoalError(
      'input',
      `unable to strip away ${strip - parts.length + 1} of ${strip} dirs from ${textFromLatin1(name)}`,
    );
  }
  const kept = parts.slice(strip).filter((part) => part !== '.');
  const path = pathFromLatin1((prefix ? [prefix, ...kept] : kept).join('/'));
  auditPath(path);
  return path;
}
