import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GrepPattern } from './pattern.ts';

test('a file that is searched in pieces gives the lines that it gives whole', () => {
  const lines = fc.array(fc.string({ unit: fc.constantFrom(...'ab'), maxLength: 4 }));
  fc.assert(
    fc.property(
      lines,
      fc.constantFrom('a', '^b', 'a$', '^$', 'b*'),
      fc.integer({ min: 5, max: 12 }),
      (all, pattern, size) => {
        const [contents, search] = [Buffer.from(all.join('\n')), new GrepPattern(pattern, false)];
        expect(search.linesIn(contents, 'file', Infinity, size)).toEqual(search.linesIn(contents, 'file'));
      },
    ),
    seeded(500),
  );
});
