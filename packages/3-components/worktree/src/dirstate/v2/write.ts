import type { RepoPath } from '@shoal/core';
import { type DirstateEntry, flagOfMode, isNormal, UNKNOWN } from '../entry.ts';
import type { TreeSummary } from './docket.ts';
import { FIELD, FLAG, HAS_ENTRY, NODE_BYTES } from './node.ts';

/** `undefined` deletes the entry. */
export type EntryEdit = readonly [RepoPath, DirstateEntry | undefined];

export const EMPTY_TREE: TreeSummary = { rootOffset: 0, rootCount: 0, entries: 0, copies: 0, unreachable: 0, size: 0 };

interface Siblings {
  readonly offset: number;
  readonly count: number;
  /** How many of them and their descendants have an entry, and how many are tracked. */
  readonly entries: number;
  readonly tracked: number;
}

/** The edits of one node, and those of the paths below it. */
interface NodeEdits {
  own?: EntryEdit;
  readonly below: EntryEdit[];
}

/**
 * The bytes to add to a data file, so that it holds the tree after `edits`. Only the folders on the way to an edit are
 * written again. `now` is the current time by the file system's clock, in seconds.
 */
export function extendTree(
  data: Buffer,
  tree: TreeSummary,
  edits: readonly EntryEdit[],
  now: number,
): { readonly added: Buffer; readonly tree: TreeSummary } {
  if (edits.length === 0) return { added: Buffer.alloc(0), tree };
  const writer = new TreeWriter(data, tree, now);
  const root = writer.writeSiblings(tree.rootOffset, tree.rootCount, edits, 0);
  const { size, copies, unreachable } = writer;
  return {
    added: Buffer.concat(writer.pieces),
    tree: { rootOffset: root.offset, rootCount: root.count, entries: root.entries, copies, unreachable, size },
  };
}

class TreeWriter {
  readonly pieces: Buffer[] = [];
  size: number;
  copies: number;
  unreachable: number;

  constructor(
    private readonly data: Buffer,
    tree: TreeSummary,
    private readonly now: number,
  ) {
    [this.size, this.copies, this.unreachable] = [tree.size, tree.copies, tree.unreachable];
  }

  /** `nameStart` is where the siblings' own names start in their paths. */
  writeSiblings(offset: number, count: number, edits: readonly EntryEdit[], nameStart: number): Siblings {
    const nodes = this.readSiblings(offset, count);
    this.unreachable += count * NODE_BYTES;
    for (const [path, { own, below }] of groupBySibling(edits, nameStart)) {
      const node = Buffer.allocUnsafe(NODE_BYTES).fill(0);
      const isNew = !nodes.get(path)?.copy(node);
      if (own) this.setEntry(node, own[1]);
      if (below.length > 0) this.setChildren(node, below, path.length + 1);
      // A folder loses its mtime, with which hg would take its listing to be complete.
      if (!(node.readUInt16BE(FIELD.flags) & HAS_ENTRY))
        node.fill(0, FIELD.flags).writeUInt16BE(FLAG.folder, FIELD.flags);
      nodes.set(path, node);
      if (!(node.readUInt16BE(FIELD.flags) & HAS_ENTRY) && node.readUInt32BE(FIELD.childCount) === 0)
        nodes.delete(path);
      else if (isNew) this.setPath(node, path, nameStart);
    }
    const sorted = [...nodes].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, node]) => node);
    const total = (flags: number, below: number) =>
      sorted.reduce(
        (sum, node) => sum + node.readUInt32BE(below) + (node.readUInt16BE(FIELD.flags) & flags ? 1 : 0),
        0,
      );
    return {
      offset: sorted.length > 0 ? this.append(Buffer.concat(sorted)) : 0,
      count: sorted.length,
      entries: total(HAS_ENTRY, FIELD.entriesBelow),
      tracked: total(FLAG.tracked, FIELD.trackedBelow),
    };
  }

  private readSiblings(offset: number, count: number): Map<string, Buffer> {
    const nodes = new Map<string, Buffer>();
    for (let at = offset; at < offset + count * NODE_BYTES; at += NODE_BYTES) {
      const node = this.data.subarray(at, at + NODE_BYTES);
      const path = node.readUInt32BE(FIELD.path);
      nodes.set(this.data.toString('latin1', path, path + node.readUInt16BE(FIELD.pathLength)), node);
    }
    return nodes;
  }

  private setPath(node: Buffer, path: string, nameStart: number): void {
    node.writeUInt32BE(this.append(Buffer.from(path, 'latin1')), FIELD.path);
    node.writeUInt16BE(path.length, FIELD.pathLength);
    node.writeUInt16BE(nameStart, FIELD.nameStart);
  }

  private setChildren(node: Buffer, edits: readonly EntryEdit[], nameStart: number): void {
    const children = this.writeSiblings(
      node.readUInt32BE(FIELD.children),
      node.readUInt32BE(FIELD.childCount),
      edits,
      nameStart,
    );
    node.writeUInt32BE(children.offset, FIELD.children);
    node.writeUInt32BE(children.count, FIELD.childCount);
    node.writeUInt32BE(children.entries, FIELD.entriesBelow);
    node.writeUInt32BE(children.tracked, FIELD.trackedBelow);
  }

  private setEntry(node: Buffer, entry: DirstateEntry | undefined): void {
    if (node.readUInt16BE(FIELD.sourceLength) > 0) this.copies--;
    node.fill(0, FIELD.source, FIELD.children).fill(0, FIELD.flags);
    if (!entry) return;
    if (entry.copySource) {
      this.copies++;
      node.writeUInt32BE(this.append(Buffer.from(entry.copySource, 'latin1')), FIELD.source);
      node.writeUInt16BE(entry.copySource.length, FIELD.sourceLength);
    }
    let flags = (entry.tracked ? FLAG.tracked : 0) | (entry.inFirstParent ? FLAG.inFirstParent : 0);
    if (entry.fromMerge) flags |= FLAG.fromMerge;
    if (isNormal(entry) && entry.size !== UNKNOWN) {
      flags |=
        FLAG.hasModeAndSize | { '': 0, x: FLAG.executable, l: FLAG.link | FLAG.executable }[flagOfMode(entry.mode)];
      node.writeUInt32BE(entry.size, FIELD.size);
      // A file written in or after the second `now` could change again and keep its mtime.
      if (entry.mtime !== UNKNOWN && entry.mtime < this.now) {
        flags |= FLAG.hasMtime;
        node.writeUInt32BE(entry.mtime, FIELD.mtime);
      }
    }
    node.writeUInt16BE(flags, FIELD.flags);
  }

  /** Returns where the bytes will be in the file. */
  private append(bytes: Buffer): number {
    this.pieces.push(bytes);
    this.size += bytes.length;
    return this.size - bytes.length;
  }
}

function groupBySibling(edits: readonly EntryEdit[], nameStart: number): Map<string, NodeEdits> {
  const groups = new Map<string, NodeEdits>();
  for (const edit of edits) {
    const slash = edit[0].indexOf('/', nameStart);
    const path = slash < 0 ? edit[0] : edit[0].slice(0, slash);
    const group = groups.get(path) ?? { below: [] };
    groups.set(path, group);
    if (slash < 0) group.own = edit;
    else group.below.push(edit);
  }
  return groups;
}
