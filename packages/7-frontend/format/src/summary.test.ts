import { expect, test } from 'vitest';
import { formatSummary } from './summary.ts';

test.each([
  [0.0421, 2048, 2048, 'worked in 42 ms; it is still 2.00 KB'],
  [1.26, 20 << 20, 3 << 10, 'worked in 1.3 s; it went from 20.0 MB to 3.00 KB'],
  [179.7, 2 ** 32, 2 ** 32 + 500, 'worked in 3 min 0 s; it grew by 500 bytes to 4.00 GB'],
])('%f seconds, from %i to %i bytes', (seconds, bytesBefore, bytesAfter, expected) => {
  expect(formatSummary({ done: 'worked', seconds, subject: 'it', bytesBefore, bytesAfter })).toBe(expected);
});
