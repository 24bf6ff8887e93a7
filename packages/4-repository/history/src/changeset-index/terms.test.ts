import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { markTerms, TermTableBuilder } from './terms.ts';

const term = (minLength) => fc.string({ unit: fc.constantFrom('a', 'b', '/', '\xe9'), minLength, maxLength: 4 });

test('a table marks just the changesets that have a wanted term', () => {
  fc.assert(
    fc.property(fc.array(fc.array(term(0), { maxLength: 4 }), { maxLength: 30 }), term(1), (changesets, part) => {
      const builder = new TermTableBuilder();
      for (const [position, terms] of changesets.entries()) for (const one of terms) builder.add(one, position);
      const table = builder.finish();
      const queries = [
        [{ containing: part }, (one) => one.includes(part)],
        [{ startingWith: part }, (one) => one.startsWith(part)],
        [{ accepts: (one) => one.length < part.length }, (one) => one.length < part.length],
      ];
      for (const [query, isWanted] of queries) {
        const hits = new Uint8Array(changesets.length);
        markTerms(table, query, hits);
        expect([...hits]).toEqual(changesets.map((terms) => Number(terms.some(isWanted))));
      }
    }),
    seeded(),
  );
});
