import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';

const { open } = createRequire(import.meta.url)('../cli/dist/index.cjs');

test('$HG in a hook is shoal, not the program that uses the library', async () => {
  using box = new Sandbox({ daemon: 'off' });
  box.shoal('.', 'init', 'repo');
  box.write('repo/a', 'a\n');
  const repo = await open(box.path('repo'), { env: box.env, config: { 'hooks.commit': '"$HG" tip -T {desc} > seen' } });
  await repo.commit('first', { addRemove: true });
  expect(box.read('repo/seen')).toBe('first');
});
