import zlib from 'node:zlib';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sliceZlib } from './slice.ts';

/** Words, long runs and noise, so that streams have long and short codes, far matches and stored blocks. */
function sample(seed, size) {
  let state = seed >>> 0 || 1;
  const next = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
  const noise = (length, range) => Buffer.from(Array.from({ length }, () => next(1 + next(range))));
  const words = Array.from({ length: 1 + next(300) }, () => noise(1 + next(12), 256));
  const pieces = [];
  for (let total = 0; total < size; total += pieces.at(-1).length) {
    const roll = next(400);
    pieces.push(
      roll === 0 ? noise(next(3000), 9999) : roll === 1 ? Buffer.alloc(next(900), 7) : words[next(words.length)],
    );
  }
  return Buffer.concat(pieces).subarray(0, size);
}

test('a slice of any stream inflates to that range, checksum included', () => {
  const { Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE } = zlib.constants;
  const options = fc.record({
    level: fc.integer({ min: 0, max: 9 }),
    memLevel: fc.constantFrom(1, 4, 8),
    strategy: fc.constantFrom(Z_DEFAULT_STRATEGY, Z_DEFAULT_STRATEGY, Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE),
  });
  const size = fc.oneof(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 150_000 }));
  const cut = fc.oneof(fc.nat(12), fc.nat(5000));
  let tried = 0;
  let sliced = 0;
  fc.assert(
    fc.property(fc.nat(), size, cut, cut, options, (seed, kept, head, tail, settings) => {
      const bytes = sample(seed, head + kept + tail);
      const slice = sliceZlib(zlib.deflateSync(bytes, settings), bytes, head, head + kept);
      tried++;
      if (!slice) return;
      sliced++;
      expect(zlib.inflateSync(slice).equals(bytes.subarray(head, head + kept))).toBe(true);
    }),
    seeded(400),
  );
  expect(sliced / tried).toBeGreaterThan(0.6);
});

test('a match that copies from the removed header becomes literals', () => {
  const bytes = Buffer.from(`20241\0${'Copyright 20241, 20241\n'.repeat(40)}ancestors`);
  const stream = zlib.deflateSync(bytes);
  const slice = sliceZlib(stream, bytes, 6, bytes.length - 9);
  expect(zlib.inflateSync(slice).toString()).toBe('Copyright 20241, 20241\n'.repeat(40));
  expect(slice.length).toBeLessThan(stream.length);
});

test('an empty range has no slice', () => {
  const bytes = Buffer.from('0\0ancestors');
  expect(sliceZlib(zlib.deflateSync(bytes), bytes, 2, 2)).toBeUndefined();
});
