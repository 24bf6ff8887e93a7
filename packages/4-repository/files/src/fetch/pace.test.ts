import { expect, test } from 'vitest';
import { Pace } from './pace.ts';

/** When the server is found slow, among replies that come every 100 ms from `first` on and take `busyMs` to accept. */
function verdicts(first, ...busyMs) {
  const pace = new Pace();
  return busyMs.flatMap((busy, index) => {
    const start = first + index * 100;
    return pace.isServerSlow(start, start + busy) ? [index] : [];
  });
}

test('a server is slow if the client mostly waits for it, however long it took to start', () => {
  expect(verdicts(0, ...Array(13).fill(1))).toEqual([4, 12]);
  expect(verdicts(5000, 90, 90, 90, 90, 90, 90, 90, 90, 90)).toEqual([]);
  expect(verdicts(0, 90, 90, 90, 90, 90, 1, 1, 1, 1, 1)).toEqual([9]);
});
