import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decompressPiecesSync } from './decompress-sync.ts';
import { deflate } from './zlib.ts';
import { zstdCompress } from './zstd.ts';

describe.each([
  ['zlib', deflate],
  ['zstd', zstdCompress],
] as const)('%s', (format, compress) => {
  const decode = (bytes: Buffer, limit = Infinity) =>
    Buffer.concat([...decompressPiecesSync(format, bytes, 'text', limit)]);
  const text = fc
    .array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 3000, size: 'max' }), fc.nat(200_000)), {
      minLength: 1,
      maxLength: 4,
    })
    .map((runs) => Buffer.concat(runs.map(([pattern, length]) => Buffer.alloc(length + 1, pattern))));

  test('the pieces make up the text, and input that is cut short or too long is refused', () => {
    const check = (bytes: Buffer) => {
      const compressed = compress(bytes);
      expect(decode(compressed).equals(bytes)).toBe(true);
      expect(() => decode(compressed.subarray(0, -1))).toThrow(`text: bad ${format} data`);
      expect(() => decode(compressed, bytes.length - 1)).toThrow('it inflates to more than');
    };
    fc.assert(fc.property(text, check), { ...seeded(), numRuns: 10 });
  });
});
