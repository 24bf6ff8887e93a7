import { Cursor, comparePaths, type Node, nodeAt, type RepoPath, writeNode, writeU64 } from '@shoal/core';
import { encodeFanout } from '../fanout.ts';
import { HISTORYPACK } from '../kind.ts';
import { PackOutput } from '../output.ts';
import { pathFieldSize, writePathField } from '../path-field.ts';
import { hashPath, INDEX_ENTRY_SIZE, NODE_COUNT_SIZE, NODE_PAIR_SIZE } from './index-entry.ts';
import { encodeSection, type HistorySection, readSection, skipSection } from './section.ts';

const SOURCE = 'new history section';

interface Placed {
  readonly path: RepoPath;
  readonly hash: string;
  readonly offset: number;
  readonly section: Buffer;
}

/**
 * Collects history for a new historypack in `folder`. A file has one section, and later additions may belong in it, so
 * all sections stay in memory, encoded, until `finish`. Watch `size` to bound that.
 */
export class HistoryPackWriter {
  size = 0;
  private readonly sections = new Map<RepoPath, Buffer>();

  constructor(private readonly folder: string) {}

  add(section: HistorySection): void {
    this.merge(section.path, encodeSection(section));
  }

  /** Adds a run of sections that `encodeSection` made, as a worker hands them over. */
  addEncoded(sections: Buffer): void {
    const cursor = new Cursor(sections, SOURCE);
    while (cursor.remaining > 0) {
      const start = cursor.offset;
      this.merge(skipSection(cursor), sections.subarray(start, cursor.offset));
    }
  }

  /** Returns the pack's path without a suffix, or `undefined` if there was nothing to write. */
  finish(): string | undefined {
    if (this.sections.size === 0) return undefined;
    using output = new PackOutput(this.folder, HISTORYPACK);
    const placed: Placed[] = [];
    for (const [path, section] of [...this.sections].sort(([a], [b]) => comparePaths(a, b))) {
      placed.push({ path, hash: hashPath(path), offset: output.size, section });
      output.append(section);
    }
    return output.finish(encodeIndex(placed.sort((a, b) => (a.hash < b.hash ? -1 : 1))));
  }

  private merge(path: RepoPath, added: Buffer): void {
    const old = this.sections.get(path);
    const entriesOf = (section: Buffer) => readSection(new Cursor(section, SOURCE)).entries;
    const merged = old ? encodeSection({ path, entries: [...entriesOf(old), ...entriesOf(added)] }) : added;
    this.sections.set(path, merged);
    this.size += merged.length - (old?.length ?? 0);
  }
}

function encodeIndex(files: readonly Placed[]): Buffer[] {
  const hashes = files.map((file) => file.hash);
  const fanout = encodeFanout(hashes, INDEX_ENTRY_SIZE);
  const pairsSize = ({ path, section }: Placed) => section.readUInt32BE(pathFieldSize(path)) * NODE_PAIR_SIZE;
  const entriesSize = files.length * INDEX_ENTRY_SIZE;
  const nodeIndexesSize = files.reduce((sum, file) => sum + pathFieldSize(file.path) + pairsSize(file), 0);
  const bytes = Buffer.allocUnsafe(entriesSize + NODE_COUNT_SIZE + nodeIndexesSize);
  let at = 0;
  let nodeIndexAt = writeU64(
    bytes,
    entriesSize,
    files.reduce((sum, file) => sum + pairsSize(file), 0) / NODE_PAIR_SIZE,
  );
  for (const file of files) {
    at += bytes.write(file.hash, at, 'hex');
    at = writeU64(bytes, writeU64(bytes, at, file.offset), file.section.length);
    at = bytes.writeUInt32BE(pairsSize(file), bytes.writeUInt32BE(fanout.length + nodeIndexAt, at));
    nodeIndexAt = writeNodeIndex(bytes, nodeIndexAt, file);
  }
  return [fanout, bytes];
}

function writeNodeIndex(bytes: Buffer, start: number, { path, offset, section }: Placed): number {
  const pairs: [node: Node, offset: number][] = [];
  skipSection(new Cursor(section, SOURCE), (entry) => pairs.push([nodeAt(section, entry), offset + entry]));
  let at = writePathField(bytes, start, path);
  for (const [node, entry] of pairs.sort(([a], [b]) => (a < b ? -1 : 1))) {
    at = writeU64(bytes, writeNode(bytes, at, node), entry);
  }
  return at;
}
