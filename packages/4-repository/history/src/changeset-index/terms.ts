/**
 * A term table says which changesets of a segment have each term, such as a user or a path. It has three parts:
 *
 *     text       \n <term>  for each term
 *     directory  for each term, where it ends in the text (4) and where its postings end (4), little-endian
 *     postings   for each term, the positions of its changesets in the segment (2 each), little-endian
 *
 * Terms have one char for each byte.
 */
export type TermTable = readonly [text: Buffer, directory: Buffer, postings: Buffer];

const DIRECTORY_ENTRY_SIZE = 8;
const POSTINGS_END_AT = 4;
const POSTING_SIZE = 2;
const SEPARATOR = '\n';

export class TermTableBuilder {
  private readonly postings = new Map<string, number[]>();
  private count = 0;

  /** Positions must not decrease from call to call. */
  add(term: string, position: number): void {
    const positions = this.postings.get(term);
    if (positions?.[positions.length - 1] === position) return;
    if (positions) positions.push(position);
    else this.postings.set(term, [position]);
    this.count++;
  }

  /** `encode` turns what was added into a term. */
  finish(encode: (added: string) => string = (added) => added): TermTable {
    const directory = Buffer.alloc(this.postings.size * DIRECTORY_ENTRY_SIZE);
    const postings = Buffer.alloc(this.count * POSTING_SIZE);
    let [text, entry, posting] = ['', 0, 0];
    for (const [added, positions] of this.postings) {
      text += SEPARATOR + encode(added);
      for (const position of positions) posting = postings.writeUInt16LE(position, posting);
      entry = directory.writeUInt32LE(posting, directory.writeUInt32LE(text.length, entry));
    }
    return [Buffer.from(text, 'latin1'), directory, postings];
  }
}

export interface TermQuery {
  /** Only a term with this in it is tried. */
  readonly containing?: string;
  readonly startingWith?: string;
  readonly accepts?: (term: string) => boolean;
}

/** Sets `hits` to 1 at the position of each changeset that has a term which answers `query`. */
export function markTerms([text, directory, postings]: TermTable, query: TermQuery, hits: Uint8Array): void {
  const count = directory.length / DIRECTORY_ENTRY_SIZE;
  const field = (term: number, at = 0) => (term < 0 ? 0 : directory.readUInt32LE(term * DIRECTORY_ENTRY_SIZE + at));
  const needle = query.containing ?? SEPARATOR + (query.startingWith ?? '');
  const chars = text.toString('latin1');
  for (let term = 0, found = chars.indexOf(needle); found >= 0; found = chars.indexOf(needle, field(term++))) {
    // The next term is the likeliest, and any other is found by halving.
    for (let last = field(term) > found ? term : count - 1; term < last; ) {
      const middle = (term + last) >>> 1;
      if (field(middle) > found) last = middle;
      else term = middle + 1;
    }
    if (query.accepts?.(chars.slice(field(term - 1) + SEPARATOR.length, field(term))) === false) continue;
    const end = field(term, POSTINGS_END_AT);
    for (let at = field(term - 1, POSTINGS_END_AT); at < end; at += POSTING_SIZE) hits[postings.readUInt16LE(at)] = 1;
  }
}
