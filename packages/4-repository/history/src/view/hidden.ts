import { join } from 'node:path';
import { isNode, type Node, NULL_NODE, type Rev } from '@shoal/core';
import { type Repo, readLines, splitLine, unresolvedFiles } from '@shoal/repo';
import { declaredBookmarks } from '../graph/bookmarks.ts';
import { obsolescenceOf } from '../obsolescence/obsolescence.ts';

export const LOCAL_TAGS_FILE = 'localtags';

/** The changesets that commands do not show. The set stays the same object until it changes, unless one is pinned. */
export function hiddenRevs(repo: Repo): ReadonlySet<Rev> {
  const { changelog } = repo.store;
  const { hidden } = obsolescenceOf(repo);
  if (hidden.size === 0) return hidden;
  const pending = pinnedNodes(repo)
    .flatMap((node) => changelog.find(node) ?? [])
    .filter((rev) => hidden.has(rev));
  if (pending.length === 0) return hidden;
  const left = new Set(hidden);
  for (let rev = pending.pop(); rev !== undefined; rev = pending.pop())
    if (left.delete(rev)) pending.push(...changelog.parents(rev));
  return left;
}

/** The working copy's parents, the bookmarks, the local tags and the sides of a conflict stay visible. */
function pinnedNodes(repo: Repo): Node[] {
  const merge = repo.mergeState.read();
  const lines = readLines(join(repo.layout.hg, LOCAL_TAGS_FILE)).map(splitLine);
  const tags = new Map(lines.map(([node, name]) => [name, isNode(node) ? node : NULL_NODE]));
  return [
    ...repo.dirstate.parents(),
    ...declaredBookmarks(repo).values(),
    ...tags.values(),
    ...(merge && unresolvedFiles(merge).length > 0 ? [merge.local, merge.other] : []),
  ];
}
