import { commonPrefixSize } from './common-affix.ts';
import { normaliseLine, type WhitespaceOptions } from './compare.ts';
import { type Block, type Lines, matchingNumberedBlocks, splitLines } from './lines.ts';
import { firstAtLeast, NOWHERE } from './longest-block.ts';

const NEWLINE = 0x0a;

interface SplitText {
  readonly text: Buffer;
  /** Where each line starts, and then where the text ends. */
  readonly offsets: Uint32Array;
  readonly ids: Int32Array;
}

/**
 * Compares many revisions of one file. Each distinct line gets a number, and a text borrows the numbers of the text
 * before it wherever their bytes agree, so only the lines that changed are ever made into strings.
 */
export class LineInterner {
  private readonly idOf = new Map<string, number>();
  private previous: SplitText = { text: Buffer.alloc(0), offsets: new Uint32Array(1), ids: new Int32Array() };
  /** By id, a place of that line in the text that was indexed last. It is stale for the lines of other texts. */
  private placeOf = new Int32Array();

  constructor(private readonly whitespace: WhitespaceOptions = {}) {}

  /** The id of each line of `text`. Lines that differ only in ignored space share one. */
  intern(text: Buffer): Int32Array {
    const { previous } = this;
    this.indexPlaces(previous.ids);
    let [ids, offsets] = [new Int32Array(previous.ids.length), new Uint32Array(previous.ids.length + 1)];
    let [count, at, expected] = [0, 0, 0];
    const reserve = (more: number) => {
      if (count + more <= ids.length) return;
      const room = 2 * (count + more);
      const larger = { ids: new Int32Array(room), offsets: new Uint32Array(room + 1) };
      larger.ids.set(ids);
      larger.offsets.set(offsets);
      ({ ids, offsets } = larger);
    };
    while (at < text.length) {
      const shared = sharedLines(previous, expected, text.subarray(at));
      reserve(shared + 1);
      ids.set(previous.ids.subarray(expected, expected + shared), count);
      const shift = at - (previous.offsets[expected] ?? 0);
      for (const end = expected + shared; expected < end; )
        offsets[++count] = (previous.offsets[++expected] ?? 0) + shift;
      at = offsets[count] ?? text.length;
      if (at === text.length) break;
      const end = text.indexOf(NEWLINE, at) + 1 || text.length;
      const id = this.internLine(text.toString('latin1', at, end));
      ids[count] = id;
      offsets[++count] = end;
      at = end;
      const place = this.placeIn(previous.ids, id);
      if (place !== NOWHERE) expected = place + 1;
    }
    this.previous = { text, offsets: offsets.subarray(0, count + 1), ids: ids.subarray(0, count) };
    return this.previous.ids;
  }

  /** As `intern`, with the lines themselves. */
  split(text: Buffer): Lines & { readonly ids: Int32Array } {
    const ids = this.intern(text);
    const { offsets } = this.previous;
    const slice = (start: number, end: number) =>
      splitLines(text.toString('latin1', offsets[start] ?? text.length, offsets[end] ?? text.length));
    return { ids, length: ids.length, slice };
  }

  /** As `matchingBlocks`, for two results of `intern`. */
  matchingBlocks(a: Int32Array, b: Int32Array): Block[] {
    const [left, right] = [this.withoutEmptyEnd(a), this.withoutEmptyEnd(b)];
    this.indexPlaces(right);
    return matchingNumberedBlocks({ a: this.placesIn(right, left), b: this.placesIn(right, right) });
  }

  private internLine(line: string): number {
    const normal = normaliseLine(line, this.whitespace);
    const id = this.idOf.get(normal) ?? this.idOf.size;
    this.idOf.set(normal, id);
    return id;
  }

  private withoutEmptyEnd(ids: Int32Array): Int32Array {
    return ids.length > 0 && ids.at(-1) === this.idOf.get('') ? ids.subarray(0, -1) : ids;
  }

  private indexPlaces(ids: Int32Array): void {
    if (this.placeOf.length < this.idOf.size) this.placeOf = new Int32Array(2 * this.idOf.size);
    const { placeOf } = this;
    for (let place = ids.length - 1; place >= 0; place--) placeOf[ids[place] ?? 0] = place;
  }

  private placeIn(indexed: Int32Array, id: number): number {
    const place = this.placeOf[id] ?? 0;
    return indexed[place] === id ? place : NOWHERE;
  }

  private placesIn(indexed: Int32Array, ids: Int32Array): Int32Array {
    const places = new Int32Array(ids.length);
    for (let line = 0; line < ids.length; line++) places[line] = this.placeIn(indexed, ids[line] ?? 0);
    return places;
  }
}

/** How many lines of `previous`, from `first` on, `rest` starts with. */
function sharedLines({ text, offsets, ids }: SplitText, first: number, rest: Buffer): number {
  const start = offsets[first] ?? text.length;
  const end = start + commonPrefixSize(text.subarray(start), rest);
  // A last line without a newline may go on in the other text.
  const whole = text.at(-1) === NEWLINE ? ids.length : ids.length - 1;
  return Math.max(firstAtLeast(offsets, first, whole + 1, end + 1) - 1 - first, 0);
}
