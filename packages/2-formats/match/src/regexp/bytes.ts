/** A set of bytes, as one bit for each. Every character, class and dot of a regexp becomes one. */
export type ByteSet = bigint;

const CASE_DISTANCE = 32n;

/** From the char `first` to the char `last`, both included. */
export function byteRange(first: string, last = first): ByteSet {
  return (2n << BigInt(last.charCodeAt(0))) - (1n << BigInt(first.charCodeAt(0)));
}

const ANY_BYTE = byteRange('\0', '\xff');
const UPPER_CASE = byteRange('A', 'Z');
const LOWER_CASE = byteRange('a', 'z');

export function complement(set: ByteSet): ByteSet {
  return ANY_BYTE ^ set;
}

/** Only ASCII letters have a case. JavaScript's `i` flag would also pair up the bytes of different UTF-8 characters. */
export function withBothCases(set: ByteSet): ByteSet {
  return set | ((set & UPPER_CASE) << CASE_DISTANCE) | ((set & LOWER_CASE) >> CASE_DISTANCE);
}

const DIGITS = byteRange('0', '9');
const SPACES = byteRange('\t', '\r') | byteRange(' ');
const WORD = DIGITS | UPPER_CASE | LOWER_CASE | byteRange('_');

/** What `\d` and its like stand for. */
export const CATEGORIES: ReadonlyMap<string, ByteSet> = new Map([
  ['d', DIGITS],
  ['D', complement(DIGITS)],
  ['s', SPACES],
  ['S', complement(SPACES)],
  ['w', WORD],
  ['W', complement(WORD)],
]);

/** The set as a JavaScript character class. */
export function toCharacterClass(set: ByteSet): string {
  const bits = set.toString(2);
  const byteAt = (index: number) => `\\x${(bits.length - 1 - index).toString(16).padStart(2, '0')}`;
  const runs = Array.from(
    bits.matchAll(/1+/g),
    ({ 0: run, index }) => `${byteAt(index + run.length - 1)}-${byteAt(index)}`,
  );
  return `[${runs.join('')}]`;
}
