import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { zstdCompress, zstdDecompress } from './zstd.ts';

test('any bytes survive the round trip', () => {
  fc.assert(
    fc.property(fc.uint8Array(), fc.nat(300), (piece, times) => {
      const bytes = Buffer.concat(Array(times).fill(piece));
      expect(zstdDecompress(zstdCompress(bytes), 'test').equals(bytes)).toBe(true);
    }),
    seeded(),
  );
});

test('bytes that are not a zstd frame are corrupt, and the next frame still decodes', () => {
  expect(() => zstdDecompress(Buffer.from('(not a frame)'), 'f.d')).toThrow(
    expect.objectContaining({ code: 'corrupt', message: expect.stringContaining('f.d: bad zstd data') }),
  );
  expect(zstdDecompress(zstdCompress(Buffer.from('fine')), 'f.d').toString()).toBe('fine');
});
