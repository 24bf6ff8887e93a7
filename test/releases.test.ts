import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { version } from '../package.json';
import { expectHgVerifies, hg7Differs, NO_SQLITE, PROJECT_ROOT, Sandbox } from './support/index.ts';
import { FAILING_SSH } from './support/settings.ts';

const FOLDER = join(PROJECT_ROOT, 'test/releases');
const archives = fs.readdirSync(FOLDER).filter((name) => name.endsWith('.tar.gz'));
const upTo = (last) => Array.from({ length: last }, (_, i) => `${i + 1}\n`).join('');

test('this release has saved what it stores', () => {
  expect(archives).toContain(`${version}.tar.gz`);
});

test.each(archives)('the clone, cache and server in %s open whole', (archive) => {
  using box = new Sandbox({ server: 'shoal' });
  expect(box.run('tar', ['--no-same-owner', '-xzf', join(FOLDER, archive)]).status).toBe(0);
  const offline = (...args) => box.shoal('clone', ...args, ...FAILING_SSH);
  expect(offline('log', '-T', '{desc} {phase} {bookmarks}{tags}\n', '-r', 'tag(v1) + .')).toBe(
    'two public v1\ndraft draft minetip\n',
  );
  expect(offline('status')).toBe('M in/moved\n');
  expect(offline('cat', '-r0', 'in/a', 'out/b')).toBe(`${upTo(100)}b\n`);
  expect(offline('cat', 'in/large', 'in/moved')).toBe(`${upTo(50)}${upTo(100)}more\ndraft\n`);
  expect(offline('log', '-f', '-T{rev}', 'in/moved')).toBe('310');
  expect(offline('sparse')).toContain('[include]\nin\n');
  offline('unshelve', 'aside');
  expect(box.read('clone/in/new')).toBe('shelved\n');
  expect(box.tryShoal('clone', 'verify')).toMatchObject({ status: 0, stderr: '' });
  fs.rmSync(box.cache, { recursive: true });
  expect(box.shoal('clone', 'cat', '-r0', 'in/a')).toBe(upTo(100));
  if (!hg7Differs(NO_SQLITE)) expectHgVerifies(box, 'server');
});
