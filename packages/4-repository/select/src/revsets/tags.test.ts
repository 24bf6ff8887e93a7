import { loadConfig } from '@shoal/config';
import { visibleView } from '@shoal/history';
import { Repo, Resources } from '@shoal/repo';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { RevsetContext } from './context.ts';

test('tags that were cached follow commits that add, keep, change, merge in and remove .hgtags', async () => {
  using box = new Sandbox();
  await using resources = new Resources();
  const root = box.path('repo');
  const hg = (...args: string[]) => box.hg('repo', ...args);
  const edit = (name: string) => box.commit('repo', name, { [name]: name });
  const tags = () => {
    using repo = new Repo(
      root,
      loadConfig({ env: box.env, cwd: root, overrides: [] }, () => {}),
      resources,
    );
    return [...new RevsetContext(visibleView(repo)).tags().keys()].filter((name) => name !== 'tip').sort();
  };

  box.hg('.', 'init', 'repo');
  edit('a');
  expect(tags()).toEqual([]);
  hg('tag', 'one');
  expect(tags()).toEqual(['one']);
  edit('b');
  expect(tags()).toEqual(['one']);
  hg('tag', 'two');
  edit('c');
  expect(tags()).toEqual(['one', 'two']);

  hg('update', '0');
  edit('d');
  expect(tags()).toEqual(['one', 'two']);
  // The merge's first parent has no tags, and its list of files does not mention them.
  hg('merge');
  hg('commit', '-m', 'merge');
  expect(hg('log', '-r', '.', '-T', '{files}')).toBe('');
  expect(tags()).toEqual(['one', 'two']);

  box.commit('repo', 'no tags', { '.hgtags': null });
  edit('e');
  expect(tags()).toEqual([]);
});
