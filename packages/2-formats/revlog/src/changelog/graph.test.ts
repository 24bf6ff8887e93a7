import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ancestorTest, isAncestor } from './graph.ts';

test('any number of tests against any number of heads read each revision once at most', () => {
  const picks = fc.array(fc.nat(), { maxLength: 40 });
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 40 }),
      picks,
      picks,
      (links, ...chosen) => {
        const graph = { length: links.length, parents: (rev) => links[rev].map((link) => (link % (rev + 1)) - 1) };
        const [heads, asked] = chosen.map((some) => some.map((pick) => pick % graph.length));
        let reads = 0;
        const isBelow = ancestorTest({ ...graph, parents: (rev) => ++reads && graph.parents(rev) }, heads);
        expect(asked.map(isBelow)).toEqual(asked.map((rev) => heads.some((head) => isAncestor(graph, rev, head))));
        expect(reads).toBeLessThanOrEqual(graph.length);
      },
    ),
    seeded(),
  );
});
