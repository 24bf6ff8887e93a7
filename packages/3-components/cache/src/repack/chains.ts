/** Decides which revision each one is stored as a delta against. */
import type { FileKey, Node, RepoPath } from '@shoal/core';
import { type HistoryEntry, newestFirst } from '@shoal/pack';

export interface PlannedRevision extends FileKey {
  /** `undefined` for a full text. */
  readonly base: FileKey | undefined;
  /** Whether a new pack may start here: no later revision is a delta against an earlier one. */
  canStartPack: boolean;
  /** Roughly how many bytes it takes now. */
  readonly storedSize: number;
}

export interface ChainSource {
  /** In any order, and perhaps with repeats. */
  readonly historyOf: (path: RepoPath) => readonly HistoryEntry[];
  /** `undefined` for a revision that does not go into the new pack. */
  readonly storedSize: (key: FileKey) => number | undefined;
  /** Whether a path is absent from the repository's tip, as after a rename. */
  readonly isGoneFromTip: (path: RepoPath) => boolean;
  readonly maxChainLength: number;
}

interface Link {
  readonly revision: PlannedRevision;
  readonly depth: number;
  /** The revisions that depend on the same full text, starting with it. */
  readonly tree: PlannedRevision[];
}

/**
 * The revisions of `paths`, each after its base. A file's newest revision is a full text, and each older one is a delta
 * against its nearest stored descendant. What depends on one full text stays together.
 */
export function* planChains(paths: Iterable<RepoPath>, source: ChainSource): Generator<PlannedRevision> {
  const done = new Set<RepoPath>();
  const gone: RepoPath[] = [];
  // Files that still exist are planned first, so that a renamed file takes the history of its old names along.
  for (const path of [...paths].sort()) {
    if (source.isGoneFromTip(path)) gone.push(path);
    else yield* planFile(historyAcrossRenames(path, source, done), source);
  }
  for (const path of gone) if (!done.has(path)) yield* planFile(historyAcrossRenames(path, source, done), source);
}

function historyAcrossRenames(
  start: RepoPath,
  source: ChainSource,
  done: Set<RepoPath>,
): readonly (HistoryEntry & FileKey)[] {
  const entries: (HistoryEntry & FileKey)[] = [];
  const names = [start];
  done.add(start);
  for (const path of names) {
    for (const { node, p1, p2, linknode, copyFrom } of source.historyOf(path)) {
      entries.push({ node, p1, p2, linknode, copyFrom, path });
      // A copy's source that still exists is planned separately, so that its newest revision stays a full text.
      if (copyFrom === undefined || done.has(copyFrom) || !source.isGoneFromTip(copyFrom)) continue;
      done.add(copyFrom);
      names.push(copyFrom);
    }
  }
  return newestFirst(entries);
}

function planFile(entries: readonly (HistoryEntry & FileKey)[], source: ChainSource): PlannedRevision[] {
  const trees: PlannedRevision[][] = [];
  const nearestDescendant = new Map<Node, Link>();
  for (const { path, node, p1, p2 } of entries) {
    let link = nearestDescendant.get(node);
    const storedSize = source.storedSize({ path, node });
    if (storedSize !== undefined) {
      const above = link && link.depth < source.maxChainLength ? link : undefined;
      const base = above && { path: above.revision.path, node: above.revision.node };
      link = {
        revision: { path, node, base, storedSize, canStartPack: true },
        depth: above ? above.depth + 1 : 0,
        tree: above?.tree ?? [],
      };
      link.tree.push(link.revision);
      if (!above) trees.push(link.tree);
    }
    if (link) for (const parent of [p1, p2]) nearestDescendant.set(parent, link);
  }
  return trees.flatMap(markPackStarts);
}

function markPackStarts(tree: readonly PlannedRevision[]): readonly PlannedRevision[] {
  const awaited = new Set<Node>();
  for (const revision of tree.toReversed()) {
    awaited.delete(revision.node);
    revision.canStartPack = awaited.size === 0;
    if (revision.base) awaited.add(revision.base.node);
  }
  return tree;
}
