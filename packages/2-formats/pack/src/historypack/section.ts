/**
 * A historypack is the version byte and then one section for each file:
 *
 *     path length (2)  path  count (4)  entries, each before its parents
 *     entry:  node (20)  p1 (20)  p2 (20)  linknode (20)  copy source length (2)  copy source
 */
import { type Cursor, NODE_SIZE, type Node, type RepoPath, ROOT_PATH, writeNode } from '@shoal/core';
import { pathFieldSize, readPathField, writePathField } from '../container/path-field.ts';

export interface HistoryEntry {
  readonly node: Node;
  /** For a copy, the node of its source. */
  readonly p1: Node;
  readonly p2: Node;
  /** The changeset that introduced this revision. */
  readonly linknode: Node;
  readonly copyFrom: RepoPath | undefined;
}

export interface HistorySection {
  readonly path: RepoPath;
  readonly entries: readonly HistoryEntry[];
}

const ENTRY_COUNT_SIZE = 4;
/** The four nodes that open an entry. */
export const ENTRY_NODES_SIZE = 4 * NODE_SIZE;

export function readHistoryEntry(cursor: Cursor): HistoryEntry {
  const node = cursor.node();
  const p1 = cursor.node();
  const p2 = cursor.node();
  const linknode = cursor.node();
  return { node, p1, p2, linknode, copyFrom: readPathField(cursor) || undefined };
}

export function readSection(cursor: Cursor): HistorySection {
  const path = readPathField(cursor);
  const entries: HistoryEntry[] = [];
  for (let count = cursor.u32(); count > 0; count--) entries.push(readHistoryEntry(cursor));
  return { path, entries };
}

/** Steps over a section without decoding it. `visit` is called with the offset of each entry. */
export function skipSection(cursor: Cursor, visit?: (offset: number) => void): RepoPath {
  const path = readPathField(cursor);
  for (let count = cursor.u32(); count > 0; count--) {
    const offset = cursor.skip(ENTRY_NODES_SIZE);
    cursor.skip(cursor.u16());
    visit?.(offset);
  }
  return path;
}

/** The size of a section with one entry, which is no copy. */
export function smallestSectionSize(path: RepoPath): number {
  return pathFieldSize(path) + ENTRY_COUNT_SIZE + ENTRY_NODES_SIZE + pathFieldSize(ROOT_PATH);
}

/** The entries may come in any order, and more than once. */
export function encodeSection({ path, entries }: HistorySection): Buffer {
  const sorted = newestFirst(entries);
  let size = pathFieldSize(path) + ENTRY_COUNT_SIZE;
  for (const entry of sorted) size += ENTRY_NODES_SIZE + pathFieldSize(entry.copyFrom ?? ROOT_PATH);
  const bytes = Buffer.allocUnsafe(size);
  let at = bytes.writeUInt32BE(sorted.length, writePathField(bytes, 0, path));
  for (const { node, p1, p2, linknode, copyFrom } of sorted) {
    for (const field of [node, p1, p2, linknode]) at = writeNode(bytes, at, field);
    at = writePathField(bytes, at, copyFrom ?? ROOT_PATH);
  }
  return bytes;
}

/** One entry for each node, each before its parents: hg finds a node's ancestors in a single pass forwards. */
export function newestFirst<Entry extends HistoryEntry>(entries: readonly Entry[]): readonly Entry[] {
  if (entries.length < 2) return entries;
  const unvisited = new Map<Node, Entry>();
  for (const entry of entries) if (!unvisited.has(entry.node)) unvisited.set(entry.node, entry);
  const oldestFirst: Entry[] = [];
  const trail: Entry[] = [];
  const enter = (node: Node): boolean => {
    const entry = unvisited.get(node);
    if (entry) trail.push(entry);
    return unvisited.delete(node);
  };
  for (const { node } of entries) {
    enter(node);
    for (let top = trail.at(-1); top; top = trail.at(-1)) {
      if (enter(top.p1) || enter(top.p2)) continue;
      oldestFirst.push(top);
      trail.pop();
    }
  }
  return oldestFirst.reverse();
}
