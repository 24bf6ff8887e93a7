import { pathFromLatin1, type RepoPath } from '@shoal/core';

export const STATUS_LETTERS = {
  modified: 'M',
  added: 'A',
  removed: 'R',
  deleted: '!',
  unknown: '?',
  ignored: 'I',
  clean: 'C',
};

/**
 * For `status --terse`. A folder whose files are all of one of the `terse` kinds takes their place, with a slash after its
 * name. `lists` must hold every file.
 */
export function collapseFolders<Kind extends string>(
  lists: ReadonlyMap<Kind, readonly RepoPath[]>,
  terse: readonly Kind[],
): Map<Kind, RepoPath[]> {
  const kinds = new Map<string, Kind | undefined>();
  for (const [kind, paths] of lists)
    for (const folder of new Set(paths.flatMap(foldersAbove))) kinds.set(folder, kinds.has(folder) ? undefined : kind);
  const collapse = (kind: Kind, path: RepoPath) =>
    pathFromLatin1(foldersAbove(path).find((folder) => kinds.get(folder) === kind) ?? path);
  return new Map(
    Array.from(lists, ([kind, paths]) => [
      kind,
      terse.includes(kind) ? [...new Set(paths.map((path) => collapse(kind, path)))].sort() : [...paths],
    ]),
  );
}

/** The outermost comes first. */
function foldersAbove(path: RepoPath): string[] {
  return Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1));
}
