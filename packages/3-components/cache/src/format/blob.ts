/**
 * A blob is how a server sends a file revision, and how hg stores one outside a pack:
 *
 *     header  \0  contents  ancestors
 *     header:    <size>   or   v1 \n s<size> \n f<flags>
 *     ancestor:  node (20)  p1 (20)  p2 (20)  linknode (20)  copy source  \0
 *
 * The revision itself is among its ancestors. The contents have no copy header, though the node hashes one. With
 * flags, they are the raw text.
 */
import type { Hash } from 'node:crypto';
import {
  BEST_RATIO,
  type ByteSource,
  CENSORED_FLAG,
  Cursor,
  describeKey,
  type FileKey,
  type FileRange,
  fileContents,
  fileKeyId,
  formatSize,
  hashRevision,
  ignoringError,
  inflate,
  inflateStart,
  isTombstone,
  LARGE_TEXT,
  LARGEST_TEXT,
  loadSource,
  type Node,
  NULL_NODE,
  pathFromBytes,
  piecesOf,
  type RawText,
  type RepoPath,
  refuseUnknownFlags,
  ShoalError,
  sliceSource,
  startRevisionHash,
  toStoredText,
} from '@shoal/core';
import type { HistoryEntry, HistorySection } from '@shoal/pack';

export interface Blob {
  /** Already checked against the node, unless it has flags. */
  readonly raw: RawText;
  /**
   * Where the raw text starts in the blob. `undefined` if a copy header was added, so that it is not a slice of the
   * blob.
   */
  readonly textOffset: number | undefined;
  /** Only for a large text that was left on disk: its parts. Reading `raw.bytes` then loads all of them. */
  readonly parts?: readonly [header: Buffer, contents: ByteSource];
  readonly entry: HistoryEntry;
  readonly ancestors: ReadonlyMap<Node, HistoryEntry>;
}

const HEADER = /^(?:(\d{1,15})|v1\ns(\d{1,15})\nf(\d{1,5}))$/;
export const LONGEST_HEADER = 32;

/** Whether `text` is the revision that `entry` describes. */
export function matchesNode(text: Buffer | readonly ByteSource[], entry: HistoryEntry): boolean {
  if (Buffer.isBuffer(text)) return hashRevision(hashedFirstParent(entry), entry.p2, text) === entry.node;
  const hash = startHashOf(entry);
  for (const part of text) for (const piece of piecesOf(part)) hash.update(piece);
  return hash.digest('hex') === entry.node;
}

/** The hash that gives the node of `entry` once it has taken the text. */
export function startHashOf(entry: HistoryEntry): Hash {
  return startRevisionHash(hashedFirstParent(entry), entry.p2);
}

/** A copy's first parent is null as far as the hash goes. */
function hashedFirstParent({ copyFrom, p1 }: HistoryEntry): Node {
  return copyFrom ? NULL_NODE : p1;
}

export function haveSameParents(a: HistoryEntry, b: HistoryEntry): boolean {
  return a.p1 === b.p1 && a.p2 === b.p2 && a.copyFrom === b.copyFrom;
}

/** Gives candidates for the second parent of a copy whose history entry has lost it. */
export type SecondParents = (key: FileKey, linknode: Node) => Iterable<Node>;

/**
 * Returns the entry whose parents make `text` hash to its node: `entry` itself, or `entry` with one of `candidates` as
 * its second parent.
 */
export function matchingEntry(
  text: Buffer | readonly ByteSource[],
  entry: HistoryEntry,
  candidates: () => Iterable<Node>,
): HistoryEntry | undefined {
  if (matchesNode(text, entry)) return entry;
  if (!entry.copyFrom || entry.p2 !== NULL_NODE) return undefined;
  for (const p2 of candidates()) if (matchesNode(text, { ...entry, p2 })) return { ...entry, p2 };
  return undefined;
}

/** Parses the blob for `key` and checks its contents against the node. With `own`, it stops at the revision's own entry. */
export function readBlob(
  bytes: Buffer,
  key: FileKey,
  ancestry: 'all' | 'own' = 'all',
  secondParents: SecondParents = () => [],
): Blob {
  const cursor = new Cursor(bytes, `blob of ${describeKey(key)}`);
  const { size, flags, offset: contentsOffset } = readBlobHeader(cursor);
  if (flags !== 0) refuseUnknownFlags(flags, describeKey(key));
  const contents = cursor.bytes(size);
  const ancestors = readAncestors(cursor, ancestry === 'own' ? key.node : undefined);
  const stored = ancestors.get(key.node);
  const text =
    flags === 0 ? toStoredText(contents, stored?.copyFrom && { path: stored.copyFrom, node: stored.p1 }) : contents;
  const entry = stored && flags === 0 ? matchingEntry(text, stored, () => secondParents(key, stored.linknode)) : stored;
  if (!entry || (flags & CENSORED_FLAG && !isTombstone(text))) {
    throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
  }
  ancestors.set(key.node, entry);
  return { raw: { flags, bytes: text }, textOffset: text === contents ? contentsOffset : undefined, entry, ancestors };
}

/** As `readBlob`, for a blob that stays on disk. `undefined` if it has flags or is not large. */
export function readLargeBlob(
  blob: FileRange,
  key: FileKey,
  secondParents: SecondParents = () => [],
): Blob | undefined {
  if (blob.length <= LARGE_TEXT) return undefined;
  const name = `blob of ${describeKey(key)}`;
  const { size, flags, offset } = readBlobHeader(
    new Cursor(loadSource(sliceSource(blob, 0, LONGEST_HEADER + 1)), name),
  );
  if (flags !== 0 || size <= LARGE_TEXT) return undefined;
  const ancestors = readAncestors(new Cursor(loadSource(sliceSource(blob, offset + size)), name, offset + size));
  const stored = ancestors.get(key.node);
  const contents = sliceSource(blob, offset, size);
  const start = loadSource(sliceSource(contents, 0, LONGEST_HEADER));
  const withHeader = toStoredText(start, stored?.copyFrom && { path: stored.copyFrom, node: stored.p1 });
  const header = withHeader.subarray(0, withHeader.length - start.length);
  const parts = [header, contents] as const;
  const entry = stored && matchingEntry(parts, stored, () => secondParents(key, stored.linknode));
  if (!entry) throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
  ancestors.set(key.node, entry);
  let loaded: Buffer | undefined;
  const raw = {
    flags,
    get bytes() {
      loaded ??= header.length > 0 ? Buffer.concat([header, loadSource(contents)]) : loadSource(contents);
      return loaded;
    },
  };
  return { raw, textOffset: undefined, parts, entry, ancestors };
}

/** `offset` is where the contents start. */
export function readBlobHeader(cursor: Cursor): { size: number; flags: number; offset: number } {
  const header = cursor.until(0);
  const fields = header.length <= LONGEST_HEADER ? HEADER.exec(header.toString('latin1')) : null;
  if (!fields) throw cursor.corrupt('bad header');
  return { size: Number(fields[1] ?? fields[2]), flags: Number(fields[3] ?? 0), offset: cursor.offset };
}

/** The ancestors that fill the rest of `cursor`, or those up to `last`. */
export function readAncestors(cursor: Cursor, last?: Node): Map<Node, HistoryEntry> {
  const ancestors = new Map<Node, HistoryEntry>();
  while (cursor.remaining > 0 && !(last && ancestors.has(last))) {
    const ancestor = readAncestor(cursor);
    if (!ancestors.has(ancestor.node)) ancestors.set(ancestor.node, ancestor);
  }
  return ancestors;
}

/** Enough for 800,000 ancestors. */
export const LARGEST_ANCESTRY = 64 << 20;

const USUAL_ANCESTRY = 256 << 10;

/** Inflates no more than the blob's own header accounts for. */
export function inflateBlob(compressed: Buffer, source: string): Buffer {
  if (compressed.length * BEST_RATIO <= LARGEST_ANCESTRY) return inflate(compressed, source);
  const fields = headerOf(inflateStart(compressed));
  const size = Number(fields?.[1] ?? fields?.[2] ?? 0);
  if (size > LARGEST_TEXT) throw new ShoalError('corrupt', `${source}: it claims to have ${formatSize(size)}`);
  return inflate(compressed, source, size + USUAL_ANCESTRY, size + LARGEST_ANCESTRY);
}

function headerOf(start: Buffer): RegExpExecArray | null {
  return HEADER.exec(start.toString('latin1', 0, LONGEST_HEADER + 1).split('\0', 1)[0] ?? '');
}

/** Reads the flags from the first bytes of a blob. */
export function flagsOfBlob(start: Buffer): number {
  return Number(headerOf(start)?.[3] ?? 0);
}

/** The linknode of `node` in its own blob, or `undefined` if the blob is damaged. */
export function linknodeOfBlob(blob: ByteSource, node: Node): Node | undefined {
  return ignoringError('corrupt', () => {
    const { size, offset } = readBlobHeader(new Cursor(loadSource(sliceSource(blob, 0, LONGEST_HEADER + 1)), 'blob'));
    return readAncestors(new Cursor(loadSource(sliceSource(blob, offset + size)), 'blob'), node).get(node)?.linknode;
  });
}

function readAncestor(cursor: Cursor): HistoryEntry {
  const node = cursor.node();
  const p1 = cursor.node();
  const p2 = cursor.node();
  const linknode = cursor.node();
  return { node, p1, p2, linknode, copyFrom: pathFromBytes(cursor.until(0)) || undefined };
}

/** `ancestry` starts with the revision itself. */
export function encodeBlob({ flags, bytes }: RawText, ancestry: readonly HistoryEntry[]): Buffer {
  const contents = flags === 0 ? fileContents(bytes) : bytes;
  const header = flags === 0 ? `${contents.length}` : `v1\ns${contents.length}\nf${flags}`;
  return Buffer.concat([Buffer.from(`${header}\0`), contents, ...encodeAncestors(ancestry)]);
}

/** Contents with no flags and no copy header, which are read as they are stored. */
export interface StreamedContents {
  readonly flags: 0;
  readonly size: number;
  readonly read: () => Iterable<Buffer>;
}

/** As `encodeBlob`, in pieces. */
export function* streamBlob({ size, read }: StreamedContents, ancestry: readonly HistoryEntry[]): Generator<Buffer> {
  yield Buffer.from(`${size}\0`);
  yield* read();
  yield Buffer.concat(encodeAncestors(ancestry));
}

function encodeAncestors(ancestry: readonly HistoryEntry[]): Buffer[] {
  return ancestry.flatMap(({ node, p1, p2, linknode, copyFrom }) => [
    Buffer.from(node + p1 + p2 + linknode, 'hex'),
    Buffer.from(`${copyFrom ?? ''}\0`, 'latin1'),
  ]);
}

export function parentKeys(path: RepoPath, { p1, p2, copyFrom }: HistoryEntry): FileKey[] {
  const parents = [
    { path: copyFrom ?? path, node: p1 },
    { path, node: p2 },
  ];
  return parents.filter((parent) => parent.node !== NULL_NODE);
}

/** Follows `keys` back through parents and copies, as far as `lookUp` knows them, and groups the entries by file. */
export function traceHistory(
  keys: readonly FileKey[],
  lookUp: (key: FileKey) => HistoryEntry | undefined,
): HistorySection[] {
  const files = new Map<RepoPath, HistoryEntry[]>();
  const reached = new Map(keys.map((key) => [fileKeyId(key), key]));
  for (const current of reached.values()) {
    const entry = lookUp(current);
    if (!entry) continue;
    const entries = files.get(current.path);
    if (entries) entries.push(entry);
    else files.set(current.path, [entry]);
    for (const parent of parentKeys(current.path, entry)) reached.set(fileKeyId(parent), parent);
  }
  return Array.from(files, ([path, entries]) => ({ path, entries }));
}

/** Groups a blob's ancestors by file. A blob does not store their paths, so they are found by following copies. */
export function blobHistory(blob: Pick<Blob, 'entry' | 'ancestors'>, key: FileKey): HistorySection[] {
  if (blob.ancestors.size === 1) return [{ path: key.path, entries: [blob.entry] }];
  return traceHistory([key], ({ node }) => blob.ancestors.get(node));
}
