import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { explainSystemError, fileAsString, fileAsStrings, LONGEST_STRING } from './index.ts';

test('pieces are whole lines that add up to the text, and a longer line is refused', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a\n\xe9') }), fc.integer({ min: 1, max: 8 }), (text, longest) => {
      const cut = () => [...fileAsStrings(Buffer.from(text, 'latin1'), 'file', longest)];
      if (text.split(/(?<=\n)/).some(({ length }) => length > longest)) {
        expect(cut).toThrow('file has a line of more than');
        return;
      }
      expect(cut().join('')).toBe(text);
      expect(cut().filter((piece) => piece.length > longest)).toEqual([]);
      expect(cut().findIndex((piece) => !piece.endsWith('\n'))).toBeOneOf([-1, cut().length - 1]);
    }),
    seeded(500),
  );
});

test("Node's limit on strings becomes an error that states the limit", () => {
  // Memory that is never touched costs nothing.
  const huge = Buffer.allocUnsafe(LONGEST_STRING + (1 << 13));
  expect(() => fileAsString(huge, 'dump.sql')).toThrow('dump.sql is larger than 512 MB');
  for (const overflow of [() => huge.toString('latin1'), () => 'a'.repeat(2 ** 30)]) {
    const explained = () => {
      try {
        overflow();
      } catch (error) {
        throw explainSystemError(error);
      }
    };
    expect(explained).toThrow('larger than 512 MB');
  }
});
