import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatListing, parseExtents, parseListing } from './pieces.ts';

const extent = fc.record({
  name: fc.string({ unit: fc.constantFrom('a', 'meta/', '\xe9', ' ', '.i'), minLength: 1 }),
  offset: fc.maxSafeNat(),
  size: fc.nat(32 << 10),
});
const piece = fc.record({
  digest: fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes).toString('hex')),
  crc: fc.nat(2 ** 32 - 1),
  extents: fc.array(extent, { minLength: 1, maxLength: 64 }),
});

test('a listing reads back as its pieces', () => {
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      expect(parseListing(formatListing(pieces))).toEqual(pieces);
    }),
    seeded(50),
  );
});

test('any bytes are extents or an error of ours', () => {
  fc.assert(
    fc.property(fc.uint8Array({ max: 3, maxLength: 60, size: 'max' }), (bytes) => {
      try {
        return parseExtents(Buffer.from(bytes).toString('base64url')).length > 0;
      } catch (error) {
        return isShoalError(error, 'corrupt');
      }
    }),
    seeded(200),
  );
});
