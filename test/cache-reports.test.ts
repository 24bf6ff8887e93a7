import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { noise, Sandbox, SHOAL } from './support/index.ts';
import { copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand' });
afterAll(() => box[Symbol.dispose]());
beforeAll(() => {
  const url = box.initServer('mono');
  for (const rev of [0, 1])
    box.commit('mono', String(rev), { big: noise(100_000, rev + 1), small: `classified ${rev}` });
  box.shoal('.', 'clone', url, 'template');
});

test('on a terminal, the commands for the cache end with what they did', () => {
  const clone = copyWithOwnCache(
    box,
    'template',
    'screen',
    'remotefilelog.debug=false',
    'progress.disable=true',
    'shoal.daemon=false',
  );
  const commands = [
    'prefetch -r0',
    'prefetch -r1',
    'prefetch -r1',
    'prefetch -r1 | cat',
    'prefetch -q',
    'repack',
    'gc --config remotefilelog.cachelimit=150KB',
    'sparse -X big',
  ];
  const script = commands.map((line) => `'${SHOAL}' ${line}`).join('; ');
  const { stdout } = box.run('script', ['-qec', script, '/dev/null'], {
    cwd: clone,
    env: { TERM: 'xterm', SHELL: '/bin/sh' },
    input: '',
  });
  expect(
    stdout
      .replaceAll('\r', '')
      .replaceAll(box.dir, '')
      .replace(/ in [\d.]+ m?s;/g, ';')
      .replace(/[\d.]+ KB/g, (size) => `${Math.round(Number.parseFloat(size) / 100)}00 KB`),
  ).toMatchInlineSnapshot(`
    "fetched 2 files; the cache went from 0 bytes to 100 KB
    fetched 2 files; the cache went from 100 KB to 200 KB
    fetched 0 files; the cache is still 200 KB
    repacked 4 packs into 2 packs; the cache went from 200 KB to 200 KB
    removed 1 packed revision; /screen-cache went from 200 KB to 100 KB
    found nothing to remove; /cache is still 100 KB
    added 0 files and removed 1; the working copy went from 100 KB to 12 bytes
    "
  `);
});

test('the cache counts what was prefetched, and the daemon names the jobs that it holds back', () => {
  const clone = copyWithOwnCache(
    box,
    'template',
    'ahead',
    'remotefilelog.backgroundprefetch=true',
    'remotefilelog.bgprefetchrevs=0',
  );
  box.shoal(clone, 'daemon', 'start');
  box.shoal(clone, 'daemon', 'wait');
  box.shoal(clone, 'update', '--clean', 'null');
  expect(box.shoal(clone, 'cache')).toMatch(/\n {2}prefetch: saved up to .* of waiting, with 2 files /);
  expect(box.shoal(clone, 'daemon', 'status')).toMatch(/\nheld back: +prefetch for .*ahead, due in \d+[sm]\n/);
});

test('doctor names a lock that was left in the cache, and its report holds no secret and no contents', () => {
  const secrets = [
    'auth.work.password=hunter1',
    'http_proxy.host=me:hunter2@127.0.0.1:1',
    'paths.other=https://hunter3@127.0.0.1/repo',
    'hooks.incoming=notify --key hunter4',
    'ui.editor=true hunter5',
    'lfs.url=https://127.0.0.1/lfs?key=hunter6',
  ];
  const clone = copyWithOwnCache(box, 'template', 'broken', ...secrets);
  box.shoal(clone, 'prefetch');
  const lock = box.path('broken-cache/packs/repacklock');
  fs.symlinkSync('gone/1:7', lock);
  fs.lutimesSync(lock, 1, 1);
  const { stdout } = box.runShoal(clone, ['doctor', '--fix', '--report', '../report.tgz']);
  expect(stdout).toMatch(/^fixed +cache +the lock .* was left behind by gone\/1:7$/m);
  expect(
    box
      .run('tar', ['-tzf', 'report.tgz'])
      .stdout.match(/[\w.]+$/gm)
      .join(' '),
  ).toBe('versions.json checks.json settings.txt daemon.json daemon.log cache.json');
  const text = box.run('tar', ['-xzOf', 'report.tgz']).stdout;
  expect(text).toContain('paths.other=https://***@127.0.0.1/repo\n');
  expect(text).not.toMatch(/hunter|classified/);
});
