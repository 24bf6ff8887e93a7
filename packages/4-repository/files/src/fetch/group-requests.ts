import type { FileCache } from '@shoal/cache';
import { type FileKey, type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import type { HistoryEntry } from '@shoal/pack';
import type { FileRequest } from '@shoal/wire';

/** This bounds a delta chain in the cache, and keeps a request within the length of a URL. */
export const REVISIONS_IN_GROUP = 128;
const MAX_CACHED_HAVES = 8;
/** A shorter history costs less to send again than a reply that no proxy has. */
const FEWEST_ANCESTORS_TO_SKIP = 32;

export function byPath(keys: readonly FileKey[]): Map<RepoPath, FileKey[]> {
  const paths = new Map<RepoPath, FileKey[]>();
  for (const key of keys) if (!paths.get(key.path)?.push(key)) paths.set(key.path, [key]);
  return paths;
}

/** The entries of `path` in the history packs that have all their ancestors there too, oldest first. */
export function completeHistory(cache: FileCache, path: RepoPath): Map<Node, HistoryEntry> {
  const complete = new Map<Node, HistoryEntry>();
  const has = (node: Node) => node === NULL_NODE || complete.has(node);
  for (const entry of cache.historyOf(path).toReversed()) {
    const { p1, p2, copyFrom } = entry;
    const hasFirst = copyFrom ? cache.historyEntry({ path: copyFrom, node: p1 }) !== undefined : has(p1);
    if (hasFirst && has(p2)) complete.set(entry.node, entry);
  }
  return complete;
}

/** Splits `keys` into groups, for files that have several wanted revisions or a long cached history, and the rest. */
export function planGroups(cache: FileCache, keys: readonly FileKey[]): { groups: FileRequest[]; singles: FileKey[] } {
  const [groups, singles]: [FileRequest[], FileKey[]] = [[], []];
  for (const [path, wanted] of byPath(keys)) {
    if (wanted.length === 1 && cache.historyLength(path) < FEWEST_ANCESTORS_TO_SKIP) {
      singles.push(...wanted);
      continue;
    }
    const cached = headsOf(completeHistory(cache, path)).slice(-MAX_CACHED_HAVES);
    const nodes = wanted.map(({ node }) => node);
    for (let start = 0; start < nodes.length; start += REVISIONS_IN_GROUP) {
      const [node = NULL_NODE, ...others] = nodes.slice(start, start + REVISIONS_IN_GROUP);
      // Replies come in order, so the earlier groups bring their ancestry first. Whether the keys run forwards or
      // backwards in time, one of these two then covers most of it.
      const earlier = start === 0 ? [] : [...nodes.slice(0, 1), ...nodes.slice(start - 1, start)];
      groups.push({ path, node, others, haves: [...cached, ...earlier] });
    }
  }
  return { groups, singles };
}

function headsOf(history: ReadonlyMap<Node, HistoryEntry>): Node[] {
  const heads = new Set(history.keys());
  for (const { p1, p2 } of history.values()) for (const parent of [p1, p2]) heads.delete(parent);
  return [...heads];
}
