import zlib from 'node:zlib';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deflate, inflate } from './index.ts';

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
