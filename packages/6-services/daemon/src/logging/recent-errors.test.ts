import { expect, test } from 'vitest';
import { RecentErrors } from './recent-errors.ts';

test('repeats are folded, and errors go when they heal or their clone does', () => {
  const errors = new RecentErrors();
  errors.add('1', 'crashed', undefined);
  for (const time of '2345678') errors.add(time, 'poll failed', { id: 'poll a', clone: 'a' });
  errors.add('9', 'gc failed', { id: 'gc', clone: 'b' });
  expect(errors.describe(() => true)).toEqual(['1 crashed', '8 poll failed (7 times)', '9 gc failed']);
  errors.noteSuccess('poll a');
  expect(errors.describe((clone) => clone !== 'b')).toEqual(['1 crashed']);
});
