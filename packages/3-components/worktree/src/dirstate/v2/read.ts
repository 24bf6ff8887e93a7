import { ShoalError } from '@shoal/core';
import { type DirstateEntry, normalEntry, UNKNOWN, unstampedEntry } from '../entry.ts';
import { viewOf } from '../name-hash.ts';
import { RECORD_HEADER_SIZE, writeRecordHeader } from '../records.ts';
import type { TreeSummary } from './docket.ts';
import { FIELD, FLAG, HAS_ENTRY, NODE_BYTES } from './node.ts';

const [FILE_MODE, EXECUTABLE_MODE, LINK_MODE] = [0o100644, 0o100755, 0o120777];
const FIELD_MASK = 0x7fffffff;

/** The tree's entries as records of version 1, which is the form in which all dirstates are searched. */
export function recordsOfTree(data: Buffer, tree: TreeSummary, source: string): Buffer {
  const view = viewOf(data);
  const nodes = nodesWithEntries(view, tree, source);
  const lengthOf = (node: number) => {
    const copy = view.getUint16(node + FIELD.sourceLength);
    return view.getUint16(node + FIELD.pathLength) + (copy > 0 ? copy + 1 : 0);
  };
  const size = nodes.reduce((sum, node) => sum + RECORD_HEADER_SIZE + lengthOf(node), 0);
  // With both in one buffer, each path is copied without a view of its own.
  const both = Buffer.allocUnsafe(size + data.length);
  data.copy(both, size);
  let at = 0;
  const copy = (offset: number, length: number) => {
    if (offset + length > data.length) throw damaged(source, 'a path lies outside the file');
    both.copyWithin(at, size + offset, size + offset + length);
    at += length;
  };
  for (const node of nodes) {
    at = writeRecordHeader(both, at, entryAt(view, node), lengthOf(node), Infinity);
    copy(view.getUint32(node + FIELD.path), view.getUint16(node + FIELD.pathLength));
    if (view.getUint16(node + FIELD.sourceLength) === 0) continue;
    at = both.writeUInt8(0, at);
    copy(view.getUint32(node + FIELD.source), view.getUint16(node + FIELD.sourceLength));
  }
  return Buffer.from(both.subarray(0, size));
}

function nodesWithEntries(view: DataView, tree: TreeSummary, source: string): number[] {
  const found: number[] = [];
  const pending: [offset: number, count: number][] = [[tree.rootOffset, tree.rootCount]];
  let room = view.byteLength;
  for (let siblings = pending.pop(); siblings; siblings = pending.pop()) {
    const [start, count] = siblings;
    const end = start + count * NODE_BYTES;
    room -= end - start;
    if (count > 0 && end > view.byteLength) throw damaged(source, 'a node lies outside the file');
    if (room < 0) throw damaged(source, 'its tree has a cycle');
    for (let node = start; node < end; node += NODE_BYTES) {
      if (view.getUint16(node + FIELD.flags) & HAS_ENTRY) found.push(node);
      const children = view.getUint32(node + FIELD.childCount);
      if (children > 0) pending.push([view.getUint32(node + FIELD.children), children]);
    }
  }
  if (found.length !== tree.entries) throw damaged(source, `expected ${tree.entries} entries, found ${found.length}`);
  return found;
}

function entryAt(view: DataView, node: number): DirstateEntry {
  const flags = view.getUint16(node + FIELD.flags);
  if ((flags & HAS_ENTRY) !== (FLAG.tracked | FLAG.inFirstParent)) {
    const has = (flag: number) => (flags & flag) !== 0;
    return unstampedEntry({
      tracked: has(FLAG.tracked),
      inFirstParent: has(FLAG.inFirstParent),
      fromMerge: has(FLAG.fromMerge),
    });
  }
  if (!(flags & FLAG.hasModeAndSize) || flags & FLAG.modified) return normalEntry();
  const hasMtime = flags & FLAG.hasMtime && !(flags & FLAG.ambiguousSecond);
  return normalEntry({
    mode: flags & FLAG.link ? LINK_MODE : flags & FLAG.executable ? EXECUTABLE_MODE : FILE_MODE,
    size: view.getUint32(node + FIELD.size) & FIELD_MASK,
    mtime: hasMtime ? view.getUint32(node + FIELD.mtime) & FIELD_MASK : UNKNOWN,
  });
}

function damaged(source: string, problem: string): ShoalError {
  return new ShoalError('corrupt', `${source}: ${problem}`);
}
