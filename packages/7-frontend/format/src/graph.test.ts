import { graphEdges } from '@shoal/inspect';
import { hgBatch, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GraphLayout } from './graph.ts';

const COUNT = 40;

test('draws any part of a tangled history as hg does', () => {
  using box = new Sandbox();
  const [jumps] = fc.sample(
    fc.array(fc.tuple(fc.nat(7), fc.nat(14)), { minLength: COUNT, maxLength: COUNT }),
    seeded(1),
  );
  const parents = jumps.map(([a, b], rev) => [
    ...new Set([Math.max(rev - 1 - a, -1), ...(b < 8 && rev > 8 ? [rev - 1 - b] : [])]),
  ]);
  const dag = parents.map(([p1, p2], rev) => (p1 < 0 ? '$.' : `*${rev - p1}${p2 === undefined ? '' : `/${rev - p2}`}`));
  const revs = parents.map((_, rev) => COUNT - 1 - rev);
  const cases = fc.sample(
    fc.tuple(fc.subarray(revs, { minLength: 1, maxLength: COUNT }), fc.integer({ min: 1, max: 5 })),
    seeded(80),
  );
  box.hg('.', 'init', 'dag');
  const [, ...answers] = hgBatch(box, [
    ['-R', 'dag', 'debugbuilddag', dag.join(' ')],
    ...cases.map(([shown, lines]) => [
      '-R',
      'dag',
      'log',
      '-G',
      '-r',
      shown.join('+'),
      '-T',
      '{rev} {graphwidth}\n'.repeat(lines),
    ]),
  ]);
  for (const [i, [shown, lines]] of cases.entries()) {
    const [layout, edgesOf] = [new GraphLayout(false), graphEdges((rev) => parents[rev], new Set(shown))];
    const rows = shown.map((rev) => {
      const { width, draw } = layout.place(rev, edgesOf(rev));
      return draw('o', Array(lines).fill(`${rev} ${width}`));
    });
    expect(rows.join('')).toBe(answers[i].stdout);
  }
});
