import { expect, test } from 'vitest';
import { DailyBudget, pollDelay } from './rate-limit.ts';

test('failures double the wait up to an hour, and jitter moves it by a fifth', () => {
  expect([0, 1, 2, 5000].map((failures) => pollDelay(100, failures, 0.5))).toEqual([100, 200, 400, 3600]);
  expect([0, 1].map((random) => pollDelay(100, 0, random))).toEqual([80, 120]);
  expect(pollDelay(7200, 3, 0.5)).toBe(7200);
});

test('a daily budget resets a day after its first use', () => {
  const [budget, day] = [new DailyBudget(), 86_400_000];
  budget.spend(70, 0);
  budget.spend(70, day / 2);
  expect([budget.left(200, day - 1), budget.left(100, day - 1), budget.left(100, day)]).toEqual([60, 0, 100]);
});
