import { expect, test } from 'vitest';
import { EditLog } from './edit-log.ts';

test('an edited file is reported once for each parent, and a clean one never', () => {
  const log = new EditLog();
  const take = (parent, ...saved) => {
    for (const path of saved) log.note(path);
    return log.take(parent, (path) => path !== 'clean')?.paths;
  };
  expect([take('1'), take('1', 'a', 'clean'), take('1', 'a'), take('1', 'a', 'b'), take('2'), take('2', 'b')]).toEqual([
    undefined,
    ['a'],
    undefined,
    ['b'],
    ['a', 'b'],
    undefined,
  ]);
});
