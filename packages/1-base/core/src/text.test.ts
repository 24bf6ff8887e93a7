import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText, encodeText, formatSize } from './text.ts';

test('any bytes survive a round trip through a string', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
  );
  const property = fc.property(fc.array(piece), (pieces) => {
    const bytes = Buffer.concat(pieces);
    expect(encodeText(decodeText(bytes))).toEqual(bytes);
  });
  fc.assert(property, seeded());
});

test('sizes have three significant digits', () => {
  expect([0, 1023, 1024, 15 << 10, 123 << 20].map(formatSize)).toEqual([
    '0 bytes',
    '1023 bytes',
    '1.00 KB',
    '15.0 KB',
    '123 MB',
  ]);
});
