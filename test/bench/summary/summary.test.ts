import { expect, test } from 'vitest';
import { drawChart } from './chart.ts';
import { summarize } from './markdown.ts';

const row = (label, ...times) => ({ label, samples: times.map((seconds) => ({ seconds, treeMemory: seconds * 1e8 })) });
const tables = new Map([
  ['second clone', [row('shoal', 4, 5, 5.5), row('bare loop', 2.5), row('hg', 20)]],
  ['growth of commit', [row('base', 2), row('files', 3)]],
]);

test('only a target that is met is bold', () => {
  expect(summarize(tables).split('\n')).toEqual(
    expect.arrayContaining([
      '| second clone, cache warm | 5.00 s ±20% | 550 MB | 20.00 s: **4.00x** (2.5) |  | 2.50 s: 2.00x (1.2) |',
      '| `commit` | 2.00 s, 200 MB | 1.5, 1.5 |',
    ]),
  );
});

test('bars are to scale, and the caption stays text', () => {
  const chart = drawChart(tables, 'a <b>');
  expect([...chart.matchAll(/<rect x.* width="(\d+)"/g)].map(([, width]) => width)).toEqual(['44', '175']);
  expect(chart).toContain('a &#60;b&#62;');
});
