import { expect, test } from 'vitest';
import { formatProgress } from './progress-line.ts';

const files = { kind: 'progress', topic: 'fetching', unit: 'files', done: 500, total: 2000 };
const FORMAT = ['topic', 'bar', 'number', 'unit', 'speed', 'estimate'];

test('the bar shows the count, the rate and the time left', () => {
  expect(formatProgress(files, 50, 70, FORMAT)).toBe(
    'fetching [======>                    ] 500/2000 files 10/s 2m30s left',
  );
});

test('without a total there is no bar and no estimate', () => {
  expect(formatProgress({ ...files, unit: 'bytes', done: 3 << 20, total: undefined }, 2, 70, FORMAT)).toBe(
    'fetching 3.00 MB 1.50 MB/s',
  );
});

test('the line fits any terminal', () => {
  for (let columns = 2; columns < 120; columns++)
    expect(formatProgress(files, 1, columns, FORMAT).length).toBeLessThan(columns);
});

test('the format chooses the parts and their order', () => {
  expect(formatProgress(files, 50, 32, ['number', 'item', 'bar', 'topic'])).toBe('500/2000 [==>        ] fetching');
});
