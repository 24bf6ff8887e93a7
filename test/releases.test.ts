import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { version } from '../package.json';
import { configure, expectHgVerifies, hg7Differs, NO_SQLITE, PROJECT_ROOT, Sandbox } from './support/index.ts';
import { FAILING_SSH } from './support/settings.ts';

const FOLDER = join(PROJECT_ROOT, 'test/releases');
const archives = fs.readdirSync(FOLDER).filter((name) => name.endsWith('.tar.gz'));
const upTo = (last) => Array.from({ length: last }, (_, i) => `${i + 1}\n`).join('');

/** Snapshots and entries of the operation log expire, so the files get today's time and the log no limit on age. */
function unpack(archive) {
  const box = new Sandbox({ server: 'shoal' });
  fs.appendFileSync(box.hgrc, '[shoal]\noplogdays = 100000\n');
  expect(box.run('tar', ['--no-same-owner', '-xmzf', join(FOLDER, archive)]).status).toBe(0);
  return box;
}

test('this release has saved what it stores', () => {
  expect(archives).toContain(`${version}.tar.gz`);
});

test.each(archives)('the clone, cache and server in %s open whole', (archive) => {
  using box = unpack(archive);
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

/** The first release had none of these. */
const laterArchives = archives.filter((name) => name !== '0.1.0.tar.gz');

test.each(laterArchives)('the narrow clone and the operation log in %s open whole', (archive) => {
  using box = unpack(archive);
  const offline = (...args) => box.shoal('narrow', ...args, ...FAILING_SSH);
  expect(offline('tracked')).toBe('I path:in\n');
  expect(offline('annotate', 'in/a').split('\n').slice(48)).toEqual(['48: 49', '49: 50', '50: draft', '']);
  expect(offline('log', '-k7', '-T{desc},')).toBe('47,37,27,17,7,');
  offline('undo');
  expect(box.read('narrow/in/a')).toBe('discarded\n');
  offline('undo');
  expect(offline('log', '-r.', '-T{desc}')).toBe('first');
  expect(box.tryShoal('narrow', 'verify')).toMatchObject({ status: 0, stderr: '' });
});

test.each(laterArchives)('the history snapshot and the shallow bundle in %s start a clone', (archive) => {
  using box = unpack(archive);
  const clone = (name, ...flags) => box.shoal('.', 'clone', '-v', ...flags, 'ssh://server/trees', name);
  expect(clone('second', '--narrow', '--include=in')).toMatch(/^took 50 changesets from .*history-1/m);
  configure(box, 'trees', 'extensions.clonebundles=', 'server.peer-bundle-cache-root=.');
  box.write('trees/.hg/clonebundles.manifest', 'peer-bundle-cache://history.shallow BUNDLESPEC=none-shallow1\n');
  expect(clone('third', '--config=shoal.localhistory=no')).toContain('finished applying clone bundle\n');
  for (const name of ['second', 'third']) expect(box.read(`${name}/in/a`)).toBe(upTo(50));
});
