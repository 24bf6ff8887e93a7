/** A small heap stands in for a huge file. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox, SHOAL, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

const numbered = (count: number, prefix = '') => Array.from({ length: count }, (_, at) => `${prefix}${at}\n`).join('');
const cramped = (line: string) =>
  box.run(process.execPath, ['--max-old-space-size=32', '--max-semi-space-size=1', SHOAL, ...words(line)], {
    cwd: 'repo',
  });

beforeAll(() => {
  box.hg('.', 'init', 'repo');
  box.commit('repo', 'small', { many: 'one\n', wide: 'one\n' });
});

test('a patch and an annotation that are printed in several chunks are whole', () => {
  box.commit('repo', 'wide', { wide: numbered(3000, 'x'.repeat(900)) });
  for (const line of ['log -p --stat -r .', 'export .', 'annotate -un wide'])
    expect(box.shoal('repo', ...words(line)) === box.hg('repo', ...words(line)), line).toBe(true);
  box.shoal('repo', 'export', '-o', '../patch');
  expect(box.read('patch') === box.hg('repo', 'export')).toBe(true);
});

test('a file whose lines do not fit the heap is stored and shelved, and otherwise refused by name', () => {
  box.write('repo/many', numbered(400_000));
  for (const line of ['shelve', 'shelve --list', 'unshelve', 'commit -m many', 'grep -l 1 many'])
    expect(cramped(line), line).toMatchObject({ status: 0, stderr: '' });
  for (const line of ['diff -c .', 'log --stat -r .', 'annotate many', 'grep . many', 'export .'])
    expect(cramped(line).stderr, line).toMatch(/^abort: .*many is too large: the limit here is \d+ lines\n/);

  box.write('repo/many', numbered(400_000, 'x'));
  expect(cramped('commit -m changed').status).toBe(0);
  box.hg('repo', 'update', '.^');
  box.commit('repo', 'other', { many: numbered(400_001) });
  expect(cramped('merge')).toMatchObject({ status: 1, stderr: expect.stringContaining('many is too large') });
  expect(box.hg('repo', 'resolve', '--list')).toBe('U many\n');
  expect(box.hg('repo', 'cat', '-r', '3', 'many') === numbered(400_000, 'x')).toBe(true);
});
