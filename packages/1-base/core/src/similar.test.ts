import { expect, test } from 'vitest';
import { didYouMean } from './similar.ts';

test('it lists every name that looks alike', () => {
  expect(didYouMean('brnch', ['branches', 'branch', 'commit'])).toBe('did you mean one of branch, branches?');
  expect(didYouMean('zzz', ['branch'])).toBeUndefined();
});

test.each([
  ['prefetchdeay', 'did you mean prefetchdelay?'],
  ['prefetchdyas', 'did you mean prefetchdays?'],
  ['prefetchdxyz', undefined],
])('with a limit of one typo, %s gives %s', (typed, expected) => {
  expect(didYouMean(typed, ['prefetchdays', 'prefetchdelay'], 1)).toBe(expected);
});
