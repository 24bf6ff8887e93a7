/**
 * A delta is a run of hunks, in order and not overlapping. Each replaces the bytes `start..end` of the base text:
 *
 *     start (4)  end (4)  length (4)  data (length)
 */
import { Cursor } from '@shoal/core';

export interface Hunk {
  readonly start: number;
  readonly end: number;
  readonly data: Buffer;
}

export const HUNK_HEADER_SIZE = 12;

/** The hunks of a delta against a text of `baseSize` bytes. Their data are views. `source` names it in errors. */
export function parseDelta(delta: Buffer, baseSize: number, source = 'delta'): Hunk[] {
  const cursor = new Cursor(delta, source);
  const hunks: Hunk[] = [];
  for (let reached = 0; cursor.remaining > 0; ) {
    const start = cursor.u32();
    const end = cursor.u32();
    if (start < reached || end < start) throw cursor.corrupt(`hunk ${start}..${end} is out of order`);
    if (end > baseSize) throw cursor.corrupt(`hunk ${start}..${end} reaches past a base of ${baseSize} bytes`);
    hunks.push({ start, end, data: cursor.bytes(cursor.u32()) });
    reached = end;
  }
  return hunks;
}

export function encodeDelta(hunks: readonly Hunk[]): Buffer {
  const delta = Buffer.allocUnsafe(hunks.reduce((size, hunk) => size + HUNK_HEADER_SIZE + hunk.data.length, 0));
  let offset = 0;
  for (const { start, end, data } of hunks) {
    offset = delta.writeUInt32BE(start, offset);
    offset = delta.writeUInt32BE(end, offset);
    offset = delta.writeUInt32BE(data.length, offset);
    offset += data.copy(delta, offset);
  }
  return delta;
}

/** The size of the text that `hunks` make of a base of `baseSize` bytes. */
export function patchedSize(baseSize: number, hunks: readonly Hunk[]): number {
  return hunks.reduce((size, { start, end, data }) => size + data.length - (end - start), baseSize);
}
