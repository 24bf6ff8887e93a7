import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatBytecode, parseBytecode } from './file.ts';

const runtimes = fc.string({ unit: 'grapheme', minLength: 1 });
const data = fc.uint8Array().map((bytes) => Buffer.from(bytes));

test('bytecode is given back, aligned, to its own runtime and to no other', () => {
  fc.assert(
    fc.property(runtimes, runtimes, data, (runtime, suffix, cached) => {
      const file = formatBytecode(runtime, cached);
      expect(parseBytecode(runtime, file)).toEqual(cached);
      expect((file.length - cached.length) % 8).toBe(0);
      expect(parseBytecode(runtime + suffix, file)).toBeUndefined();
      expect(parseBytecode(runtime, formatBytecode(runtime + suffix, cached))).toBeUndefined();
    }),
    seeded(200),
  );
});

test('a file that is cut or has a changed byte gives none', () => {
  fc.assert(
    fc.property(runtimes, data, fc.nat(), (runtime, cached, place) => {
      const file = formatBytecode(runtime, cached);
      expect(parseBytecode(runtime, file.subarray(0, place % file.length))).toBeUndefined();
      file[place % file.length] ^= 1 + (place % 255);
      expect(parseBytecode(runtime, file)).toBeUndefined();
    }),
    seeded(200),
  );
});
