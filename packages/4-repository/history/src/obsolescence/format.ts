/**
 * `.hg/store/obsstore`, and the bundle part `obsmarkers`, are a version byte and then markers. Integers are big-endian.
 *
 * Version 1:
 *
 *     size (4)  date (8, floating point)  minutes west of UTC (2)  flags (2)
 *     count of successors (1)  of parents (1; 3 if unrecorded)  of metadata (1)
 *     predecessor  successors  parents  for each item of metadata, two lengths (1 each)  the keys and values
 *
 * Version 0, whose metadata is `key:value` separated by NUL, and includes `date` and the parents `p1`, `p2` or `p0`:
 *
 *     count of successors (1)  size of the metadata (4)  flags (1)  predecessor  successors  metadata
 */
import { Cursor, decodeText, encodeText, isNode, type Node, ShoalError } from '@shoal/core';
import type { ChangesetDate } from '@shoal/revlog';

/** The record that a changeset was replaced. */
export interface Marker {
  readonly predecessor: Node;
  /** None if it was pruned, and several if it was split. */
  readonly successors: readonly Node[];
  /** Those of the predecessor. A prune records them, so that it travels with its parents. */
  readonly parents: readonly Node[] | undefined;
  readonly flags: number;
  readonly date: ChangesetDate;
  readonly metadata: ReadonlyMap<string, string>;
}

/** Marks a successor that settles the divergence from a public predecessor. */
export const SETTLES_PHASE_DIVERGENCE = 1;
export const MARKER_FIELD = {
  date: 4,
  zone: 12,
  flags: 14,
  successors: 16,
  parents: 17,
  metadata: 18,
  nodes: 19,
} as const;
export const UNRECORDED_PARENTS = 3;

const LONGEST_TEXT = 255;

/** `record` is one whole marker of version 1. */
export function decodeMarker(record: Buffer, source: string): Marker {
  const cursor = new Cursor(record, source);
  cursor.skip(MARKER_FIELD.successors);
  const [successorCount, parentCount, itemCount] = [cursor.u8(), cursor.u8(), cursor.u8()];
  const [predecessor, successors] = [cursor.node(), readNodes(cursor, successorCount)];
  const parents = parentCount === UNRECORDED_PARENTS ? undefined : readNodes(cursor, parentCount);
  const lengths = Array.from({ length: itemCount }, () => [cursor.u8(), cursor.u8()] as const);
  const text = (length: number) => decodeText(cursor.bytes(length));
  return {
    predecessor,
    successors,
    parents,
    flags: record.readUInt16BE(MARKER_FIELD.flags),
    date: { seconds: record.readDoubleBE(MARKER_FIELD.date), offset: record.readInt16BE(MARKER_FIELD.zone) * 60 },
    metadata: new Map(lengths.map(([key, value]) => [text(key), text(value)])),
  };
}

export function encodeMarker({ predecessor, successors, parents, flags, date, metadata }: Marker): Buffer {
  const texts = sortedItems(metadata).flat().map(encodeText);
  if (texts.some(({ length }) => length > LONGEST_TEXT))
    throw new ShoalError(
      'input',
      `an obsolescence marker cannot hold a user or note of more than ${LONGEST_TEXT} bytes`,
    );
  const record = Buffer.concat([
    Buffer.alloc(MARKER_FIELD.successors),
    Buffer.of(successors.length, parents?.length ?? UNRECORDED_PARENTS, metadata.size),
    Buffer.from([predecessor, ...successors, ...(parents ?? [])].join(''), 'hex'),
    Buffer.from(texts.map(({ length }) => length)),
    ...texts,
  ]);
  record.writeUInt32BE(record.length);
  record.writeDoubleBE(date.seconds, MARKER_FIELD.date);
  record.writeInt16BE(Math.floor(date.offset / 60), MARKER_FIELD.zone);
  record.writeUInt16BE(flags, MARKER_FIELD.flags);
  return record;
}

/** Reads the markers of version 0 from `cursor` to its end. */
export function decodeOldMarkers(cursor: Cursor): Marker[] {
  const markers: Marker[] = [];
  while (cursor.remaining > 0) {
    const [successorCount, size, flags] = [cursor.u8(), cursor.u32(), cursor.u8()];
    const [predecessor, successors] = [cursor.node(), readNodes(cursor, successorCount)];
    const items = decodeText(cursor.bytes(size)).split('\0').filter(Boolean);
    const metadata = new Map(items.map((item) => [item.split(':', 1)[0] ?? '', item.slice(item.indexOf(':') + 1)]));
    const [seconds = 0, offset = 0] = (metadata.get('date') ?? '').split(' ').map((word) => Number(word) || 0);
    const recorded = ['p0', 'p1', 'p2'].flatMap((key) => metadata.get(key) ?? []);
    for (const key of ['date', 'p0', 'p1', 'p2']) metadata.delete(key);
    if (
      metadata.size > LONGEST_TEXT ||
      Math.abs(offset) > 24 * 3600 ||
      [...metadata].flat().some((text) => encodeText(text).length > LONGEST_TEXT)
    )
      throw cursor.corrupt('bad metadata');
    const parents = recorded.length > 0 ? recorded.filter(isNode).slice(0, 2) : undefined;
    markers.push({ predecessor, successors, parents, flags, date: { seconds, offset }, metadata });
  }
  return markers;
}

export function encodeOldMarker({ predecessor, successors, parents, flags, date, metadata }: Marker): Buffer {
  const all = new Map([...metadata, ['date', `${date.seconds} ${date.offset}`]]);
  if (parents?.length === 0) all.set('p0', '');
  for (const [index, parent] of parents?.entries() ?? []) all.set(`p${index + 1}`, parent);
  const text = encodeText(
    sortedItems(all)
      .map((item) => item.join(':'))
      .join('\0'),
  );
  const header = Buffer.of(successors.length, 0, 0, 0, 0, flags);
  header.writeUInt32BE(text.length, 1);
  return Buffer.concat([header, Buffer.from(predecessor + successors.join(''), 'hex'), text]);
}

function readNodes(cursor: Cursor, count: number): Node[] {
  return Array.from({ length: count }, () => cursor.node());
}

function sortedItems(metadata: ReadonlyMap<string, string>): [string, string][] {
  return [...metadata].sort(([a], [b]) => (a < b ? -1 : 1));
}
