import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodePointer, parsePointer } from './index.ts';

const key = { path: 'big.bin', node: 'a'.repeat(40) };
const hex = (length) =>
  fc.string({ unit: fc.constantFrom(...'0123456789abcdef'), minLength: length, maxLength: length });
const pointer = fc.record({
  oid: hex(64),
  size: fc.nat(),
  isBinary: fc.boolean(),
  source: fc.option(fc.record({ path: fc.constantFrom('a', 'with space/\xff'), node: hex(40) }), { nil: undefined }),
});

test('a pointer reads back, and a damaged one is a pointer or a typed error', () => {
  fc.assert(
    fc.property(pointer, fc.nat(), fc.nat(255), (written, at, value) => {
      const bytes = encodePointer(written);
      expect(parsePointer(bytes, key)).toEqual(written);
      try {
        expect(parsePointer(bytes.fill(value, at % bytes.length, (at % bytes.length) + 1), key).oid).toMatch(
          /^[0-9a-f]{64}$/,
        );
      } catch (error) {
        expect(isShoalError(error, 'corrupt'), String(error)).toBe(true);
      }
    }),
    seeded(),
  );
});

const sound = encodePointer({ oid: 'b'.repeat(64), size: 5, isBinary: true }).toString();

test.each([
  ['just text', 'unknown version'],
  [sound.replace('bbbb', '../.'), 'the oid is not sha256: and 64 hex digits'],
  [sound.replace('size 5', 'size -5'), 'bad size: "-5"'],
  [`${sound}size 6\n`, 'bad line: "size 6"'],
  [`${sound}x-hg-copy a\n`, 'bad copy source'],
])('%j is refused with its file', (text, problem) => {
  expect(() => parsePointer(Buffer.from(text), key)).toThrow(`big.bin@aaaaaaaaaaaa: malformed LFS pointer: ${problem}`);
});
