import { ancestors } from '@shoal/revlog';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { narrow } from './narrow.ts';

/** Each changeset after the first has a parent among the three before it, and perhaps any earlier one as a second. */
const graphs = fc
  .array(fc.tuple(fc.nat(2), fc.option(fc.nat(), { freq: 2 })), { minLength: 2, maxLength: 40, size: 'max' })
  .map((rows) => {
    const parents = rows.map(([back, other], rev) => {
      const first = rev === 0 ? -1 : Math.max(rev - 1 - back, 0);
      return [first, rev === 0 || other === null || other % rev === first ? -1 : other % rev];
    });
    return { length: rows.length, parents: (rev) => parents[rev] };
  });

test('the next changeset is the oldest that splits the suspects most evenly', () => {
  fc.assert(
    fc.property(graphs, fc.array(fc.nat(39), { maxLength: 8 }), (graph, skip) => {
      const { suspects, next } = narrow(graph, { good: [0], bad: [graph.length - 1], skip });
      const ruledOut = (rev) => {
        const size = [...ancestors(graph, [rev], [0])].length;
        return skip.includes(rev) ? 0 : Math.min(size, suspects.length - size);
      };
      const best = Math.max(...suspects.map(ruledOut));
      expect(next).toBe(best === 0 ? undefined : suspects.find((rev) => ruledOut(rev) === best));
    }),
    seeded(),
  );
});

test('a search ends at the changeset that brought the fault, or at a merge that brings that in', () => {
  fc.assert(
    fc.property(graphs, fc.nat(), (graph, choice) => {
      const candidates = [...ancestors(graph, [graph.length - 1], [0])];
      const culprit = candidates[choice % candidates.length];
      const isBad = (rev) => [...ancestors(graph, [rev])].includes(culprit);
      const marks = { good: [0], bad: [graph.length - 1], skip: [] };
      for (let { next } = narrow(graph, marks); next !== undefined; { next } = narrow(graph, marks))
        marks[isBad(next) ? 'bad' : 'good'].push(next);
      expect(narrow(graph, marks).suspects.map(isBad)).toEqual([true]);
    }),
    seeded(),
  );
});

test('with the verdicts the other way round it seeks the first good one, and unrelated marks give nothing', () => {
  const fork = { length: 4, parents: (rev) => [[-1, 0, 1, 0][rev], -1] };
  expect(narrow(fork, { good: [2], bad: [0], skip: [] })).toEqual({ seeks: 'good', suspects: [1, 2], next: 1 });
  expect(narrow(fork, { good: [2], bad: [3], skip: [] })).toBeUndefined();
});
