import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planExpiry } from './expire.ts';
import { decodeRecord, encodeRecord } from './record-file.ts';

test('a record reads back, and a cut or a changed byte is noticed', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.nat(), fc.integer({ min: 1, max: 255 }), (text, place, bits) => {
      // A name that is not UTF-8 has lone surrogates.
      const value = { name: `${text}\udc80` };
      const bytes = encodeRecord(value);
      const at = place % bytes.length;
      expect(decodeRecord(bytes)).toEqual(value);
      expect(decodeRecord(bytes.subarray(0, at))).toBeUndefined();
      bytes.writeUInt8(bytes.readUInt8(at) ^ bits, at);
      expect(decodeRecord(bytes)).toBeUndefined();
    }),
    seeded(),
  );
});

test('expiry keeps the newest entries that fit, and counts a shared object once', () => {
  const entries = [['a'], ['a', 'b'], ['c'], []].map((objects, index) => ({
    id: 4 - index,
    timeMs: 4 - index,
    bytes: 1,
    objects,
  }));
  const kept = (bytes: number, sinceMs = 0) => planExpiry(entries, ['pinned'], () => 10, { bytes, sinceMs });
  expect(kept(32)).toEqual({ entries: entries.slice(0, 2), objects: new Set(['pinned', 'a', 'b']), bytes: 32 });
  expect(kept(0).entries).toEqual(entries.slice(0, 1));
  expect(kept(100, 2).entries).toEqual(entries.slice(0, 3));
});
