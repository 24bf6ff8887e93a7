import { randomBytes } from 'node:crypto';
import zlib from 'node:zlib';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deflate, deflateQuickly, hasFastestLevel, inflate } from './index.ts';

const texts = fc.array(fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.nat(200)), { maxLength: 12 });
const textOf = (runs) => Buffer.concat(runs.flatMap(([bytes, times]) => Array(times).fill(bytes)));
const attempt = (work) => {
  try {
    return work().toString('hex');
  } catch {
    return 'refused';
  }
};

test('intact, truncated and damaged streams behave as with inflateSync, whatever size was expected', () => {
  fc.assert(
    fc.property(texts, fc.nat(), fc.nat(3), fc.nat(5000), (runs, place, harm, expected) => {
      const whole = deflate(textOf(runs));
      const stream = harm === 0 ? whole.subarray(0, place % whole.length) : whole;
      if (harm === 1) stream[place % stream.length] ^= 1 + (place % 255);
      expect(attempt(() => inflate(stream, 'test', expected))).toBe(attempt(() => zlib.inflateSync(stream)));
    }),
    seeded(600),
  );
});

test.each([0, 1, 2, 1 << 20])('a text of %i bytes makes the round trip', (size) => {
  for (const text of [Buffer.alloc(size, 'text'), randomBytes(size)]) {
    const stream = deflateQuickly(text);
    expect(hasFastestLevel(stream)).toBe(true);
    expect(inflate(stream, 'test', 0, size).equals(text)).toBe(true);
    if (size > 1) expect(() => inflate(stream, 'test', 0, size - 1)).toThrow('it inflates to more than');
  }
});
