import { expect, test } from 'vitest';
import { importsInCycles } from '../scripts/layers/cycles.ts';

const inCycles = (...arrows) =>
  importsInCycles(arrows.map((arrow) => arrow.split(' > ')).map(([from, to]) => ({ from, to }))).map(
    ({ from, to }) => `${from} > ${to}`,
  );

test('folders that import in one direction pass, also through files beside them', () => {
  expect(
    inCycles('p/index.ts > p/a/x.ts', 'p/a/x.ts > p/b/y.ts', 'p/b/y.ts > p/base.ts', 'p/a/x.ts > p/a/z.ts'),
  ).toEqual([]);
});

test.each([
  ['two folders', ['p/a/x.ts > p/b/y.ts', 'p/b/z.ts > p/a/w.ts']],
  ['three folders', ['p/a/1.ts > p/b/2.ts', 'p/b/3.ts > p/c/4.ts', 'p/c/5.ts > p/a/6.ts']],
  ['a folder and a file beside it', ['p/a/x.ts > p/top.ts', 'p/top.ts > p/a/y.ts']],
  ['two packages', ['g/p/src/a/x.ts > g/q/src/index.ts', 'g/q/src/b.ts > g/p/src/index.ts']],
])('a cycle of %s is found although the files form none', (_, cycle) => {
  expect(inCycles(...cycle, 'p/a/x.ts > p/base.ts')).toEqual(cycle);
});
