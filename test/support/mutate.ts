import fc from 'fast-check';

const EDGE_WORDS = ['00000000', 'ffffffff', '7fffffff', '80000000', '00000001', '0000ffff'].map((hex) =>
  Buffer.from(hex, 'hex'),
);

const EDITS: ((bytes: Buffer, at: number, n: number) => Buffer[])[] = [
  (bytes, at, n) => [bytes.subarray(0, at), Buffer.of((bytes[at] ?? 0) ^ (1 << (n % 8))), bytes.subarray(at + 1)],
  (bytes, at, n) => [bytes.subarray(0, at), Buffer.of(n % 256), bytes.subarray(at + 1)],
  (bytes, at, n) => [bytes.subarray(0, at), EDGE_WORDS[n % EDGE_WORDS.length], bytes.subarray(at + 4)],
  (bytes, at) => [bytes.subarray(0, at)],
  (bytes, at, n) => [bytes.subarray(0, at), bytes.subarray(at + 1 + (n % 16))],
  (bytes, at, n) => [
    bytes.subarray(0, at),
    bytes.subarray(n % (bytes.length + 1)).subarray(0, 1 + (n % 24)),
    bytes.subarray(at),
  ],
];

/** One of `seeds`, with a few bytes flipped, cut, repeated, or made a number at the edge of its range. */
export function mutations(...seeds: Buffer[]) {
  const wide = fc.noBias(fc.nat());
  const edits = fc.array(fc.tuple(fc.constantFrom(...EDITS), wide, wide), { minLength: 1, maxLength: 3 });
  return fc
    .tuple(fc.constantFrom(...seeds), edits)
    .map(([seed, chosen]) =>
      chosen.reduce((bytes, [edit, at, n]) => Buffer.concat(edit(bytes, at % (bytes.length + 1), n)), seed),
    );
}
