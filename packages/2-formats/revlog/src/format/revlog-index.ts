/**
 * A version 1 index has 64 bytes for each revision:
 *
 *     data offset (6)  flags (2)  stored length (4)  text size (4)  base (4)  linkrev (4)  p1 (4)  p2 (4)
 *     node (20)  zeros (12)
 *
 * The first offset is always 0, so its first four bytes hold the header instead: features (2), version (2).
 * An inline revlog has each revision's data right after its entry, though offsets count data bytes only. A split one
 * has the data in a `.d` file. With generaldelta the base is the revision that the delta applies to. Without it, that
 * is the previous revision, and the base is where the chain starts. A full text is its own base.
 */
import { Cursor, type Node, NULL_NODE, NULL_REV, nodeAt, type Rev, ShoalError, toRev, writeNode } from '@shoal/core';
import { GrowingBuffer } from '../files/growing-buffer.ts';
import { PageLoader, type ReadAt } from '../files/page-loader.ts';

export interface IndexEntry {
  readonly flags: number;
  readonly storedLength: number;
  readonly textSize: number;
  readonly base: Rev;
  readonly linkRev: Rev;
  readonly p1: Rev;
  readonly p2: Rev;
  readonly node: Node;
}

export const REVLOG_ENTRY_SIZE = 64;
/** Room to add revisions to a large index without copying it. */
const SPARE_ENTRIES = 1024;
const OFFSET_SIZE = 6;
const AT = { flags: 6, storedLength: 8, textSize: 12, base: 16, linkRev: 20, p1: 24, p2: 28, node: 32 } as const;

const VERSION = 1;
const REVLOG_V2 = 0xdead;
const CHANGELOG_V2 = 0xd34d;
const INLINE = 1;
const GENERALDELTA = 2;
const OTHER_VERSIONS: Readonly<Record<number, string>> = { [REVLOG_V2]: 'revlog v2', [CHANGELOG_V2]: 'changelog v2' };

/** The index of one revlog: its entries, contiguous in one buffer, and its data too while the revlog is inline. */
export class RevlogIndex {
  private constructor(
    private readonly label: string,
    readonly generalDelta: boolean,
    private readonly table: GrowingBuffer,
    public inlineData: GrowingBuffer | undefined,
    /** Fills `table` on demand. Not set if the whole index was read. */
    private readonly pages?: PageLoader,
  ) {}

  static empty(label: string, generalDelta: boolean): RevlogIndex {
    return new RevlogIndex(label, generalDelta, new GrowingBuffer(), new GrowingBuffer());
  }

  /** Ignores an incomplete last revision. `fileSize` is then smaller than the file. */
  static parse(label: string, file: Buffer): RevlogIndex {
    const features = readFeatures(new Cursor(file, label), label);
    const generalDelta = (features & GENERALDELTA) !== 0;
    if (!(features & INLINE)) {
      const whole = file.subarray(0, file.length - (file.length % REVLOG_ENTRY_SIZE));
      return new RevlogIndex(label, generalDelta, new GrowingBuffer(whole), undefined);
    }
    const [table, data] = [new GrowingBuffer(), new GrowingBuffer()];
    for (let at = 0; at + REVLOG_ENTRY_SIZE <= file.length; ) {
      const end = at + REVLOG_ENTRY_SIZE + file.readUInt32BE(at + AT.storedLength);
      if (end > file.length) break;
      table.append(file.subarray(at, at + REVLOG_ENTRY_SIZE));
      data.append(file.subarray(at + REVLOG_ENTRY_SIZE, end));
      at = end;
    }
    return new RevlogIndex(label, generalDelta, table, data);
  }

  /** Reads each part of the index only when it is needed. `undefined` for an index that is inline or cut short. */
  static paged(label: string, size: number, read: ReadAt): RevlogIndex | undefined {
    if (size % REVLOG_ENTRY_SIZE !== 0) return undefined;
    const features = readFeatures(new Cursor(read(0, REVLOG_ENTRY_SIZE), label), label);
    if (features & INLINE) return undefined;
    const table = new GrowingBuffer(Buffer.allocUnsafeSlow(size + SPARE_ENTRIES * REVLOG_ENTRY_SIZE), size);
    return new RevlogIndex(label, (features & GENERALDELTA) !== 0, table, undefined, new PageLoader(table, read));
  }

  get count(): number {
    return this.table.length / REVLOG_ENTRY_SIZE;
  }

  get fileSize(): number {
    return this.table.length + (this.inlineData?.length ?? 0);
  }

  get dataSize(): number {
    return this.count === 0 ? 0 : this.end(toRev(this.count - 1));
  }

  start(rev: Rev): number {
    return rev === 0 ? 0 : this.table.memory.readUIntBE(this.locate(rev), OFFSET_SIZE);
  }

  end(rev: Rev): number {
    return this.start(rev) + this.storedLength(rev);
  }

  flags(rev: Rev): number {
    return this.table.memory.readUInt16BE(this.locate(rev) + AT.flags);
  }

  storedLength(rev: Rev): number {
    const length = this.number(rev, AT.storedLength);
    if (length < 0) throw this.corrupt(rev, 'length');
    return length;
  }

  /** Negative where a very old hg did not record it. */
  textSize(rev: Rev): number {
    return this.number(rev, AT.textSize);
  }

  linkRev(rev: Rev): Rev {
    return toRev(this.number(rev, AT.linkRev));
  }

  parents(rev: Rev): [Rev, Rev] {
    return [this.earlier(rev, AT.p1, 'parent'), this.earlier(rev, AT.p2, 'parent')];
  }

  /** The revision that this one's delta applies to, or `undefined` for a full text. */
  deltaBase(rev: Rev): Rev | undefined {
    if (this.number(rev, AT.base) === rev) return undefined;
    return this.generalDelta ? this.earlier(rev, AT.base, 'delta base') : toRev(rev - 1);
  }

  node(rev: Rev): Node {
    return rev === NULL_REV ? NULL_NODE : nodeAt(this.table.memory, this.locate(rev) + AT.node);
  }

  /** The first four bytes of a node, for searches. */
  nodeStart(rev: number): number {
    this.pages?.load(rev * REVLOG_ENTRY_SIZE);
    return this.table.memory.readUInt32BE(rev * REVLOG_ENTRY_SIZE + AT.node);
  }

  /** The first revision whose linkrev is `linkRev` or higher, or `count` if there is none. */
  firstLinkedFrom(linkRev: Rev): Rev {
    const { buffer, byteOffset, length } = this.bytes(toRev(0), toRev(this.count));
    const view = new DataView(buffer, byteOffset, length);
    let at = 0;
    while (at < length && view.getInt32(at + AT.linkRev) < linkRev) at += REVLOG_ENTRY_SIZE;
    return toRev(at / REVLOG_ENTRY_SIZE);
  }

  /** The entries from `start` up to `end`, as they are stored. */
  bytes(start: Rev, end: Rev): Buffer {
    this.pages?.loadRange(start * REVLOG_ENTRY_SIZE, end * REVLOG_ENTRY_SIZE);
    return this.table.bytes.subarray(start * REVLOG_ENTRY_SIZE, end * REVLOG_ENTRY_SIZE);
  }

  /** Encodes the entry of the next revision. */
  encode(entry: IndexEntry): Buffer {
    const bytes = Buffer.alloc(REVLOG_ENTRY_SIZE);
    if (this.count === 0) this.writeHeader(bytes, this.inlineData !== undefined);
    else bytes.writeUIntBE(this.dataSize, 0, OFFSET_SIZE);
    bytes.writeUInt16BE(entry.flags, AT.flags);
    for (const field of ['storedLength', 'textSize', 'base', 'linkRev', 'p1', 'p2'] as const) {
      bytes.writeInt32BE(entry[field], AT[field]);
    }
    writeNode(bytes, AT.node, entry.node);
    return bytes;
  }

  push(encoded: Buffer, data: Buffer): void {
    this.table.append(encoded);
    this.inlineData?.append(data);
  }

  /** The contents of the index file once the data has moved to the `.d` file. */
  encodeSplit(): Buffer {
    const bytes = Buffer.from(this.table.bytes);
    this.writeHeader(bytes, false);
    return bytes;
  }

  private writeHeader(bytes: Buffer, inline: boolean): void {
    bytes.writeUInt16BE(VERSION, bytes.writeUInt16BE((inline ? INLINE : 0) | (this.generalDelta ? GENERALDELTA : 0)));
  }

  private locate(rev: Rev): number {
    if (!(rev >= 0 && rev < this.count)) throw new ShoalError('not-found', `${this.label}: no revision ${rev}`);
    this.pages?.load(rev * REVLOG_ENTRY_SIZE);
    return rev * REVLOG_ENTRY_SIZE;
  }

  private number(rev: Rev, field: number): number {
    return this.table.memory.readInt32BE(this.locate(rev) + field);
  }

  /** Reads a field that must name an earlier revision. A forward reference could make a walk loop for ever. */
  private earlier(rev: Rev, field: number, what: string): Rev {
    const target = this.number(rev, field);
    if (target < NULL_REV || target >= rev) throw this.corrupt(rev, what);
    return toRev(target);
  }

  private corrupt(rev: Rev, what: string): ShoalError {
    return new ShoalError('corrupt', `${this.label}: revision ${rev} has an impossible ${what}`);
  }
}

function readFeatures(header: Cursor, label: string): number {
  const features = header.u16();
  const version = header.u16();
  if (version !== VERSION) {
    throw new ShoalError(
      'unsupported',
      `${label}: ${OTHER_VERSIONS[version] ?? `revlog v${version}`} is not supported`,
    );
  }
  const unknown = features & ~(INLINE | GENERALDELTA);
  if (unknown) throw new ShoalError('unsupported', `${label}: unknown revlog features 0x${unknown.toString(16)}`);
  return features;
}
