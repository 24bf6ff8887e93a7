import fs from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, configure, manyFiles, noise, ownCacheFlags, readTree, Sandbox } from './support/index.ts';

const PRELOAD = fileURLToPath(new URL('support/preload/fake-reflinks.cjs', import.meta.url));
const box = new Sandbox({ daemon: 'off' });
const URL_OF_SERVER = 'ssh://server/mono';
/** Enough for worker threads. */
const FILES = 310;
let tree: Record<string, string>;

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'add', {
    ...manyFiles(FILES),
    old: 'moved\n',
    edited: 'first\n',
    marked: '\x01\nmarked',
    empty: '',
  });
  box.hg('mono', 'rename', 'old', 'renamed');
  box.write('mono/script', '#!/bin/sh\n', 0o755);
  fs.symlinkSync('script', box.path('mono/link'));
  box.commit('mono', 'change', { edited: 'second\n' });
  tree = readTree(box.path('mono'));
  box.shoal('.', 'clone', URL_OF_SERVER, 'first');
});
afterAll(() => box[Symbol.dispose]());

/** Runs a command with reflinks that are copies. Returns how many files it made that way, and the sources that it tried. */
function withReflinks(args: string[], env: Record<string, string> = {}, before = ':') {
  box.write('log', '');
  const { status, stdout, stderr } = box.runShoal('.', [...args, '--verbose'], {
    before,
    env: { NODE_OPTIONS: `--require ${PRELOAD}`, REFLINK_LOG: box.path('log'), ...env },
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  const tried = box.read('log').split('\n').slice(0, -1);
  return {
    made: Number(/^(\d+) files are reflinks/m.exec(stdout)?.[1] ?? 0),
    tried: tried.map((file) => relative(box.dir, file)),
  };
}

function expectCleanAndRemove(clone: string) {
  expect(readTree(box.path(clone))).toEqual(tree);
  expect(box.hg(clone, 'status')).toBe('');
  expect(fs.readdirSync(box.path(clone, '.hg/shoal')).filter((name) => name.endsWith('-tmp'))).toEqual([]);
  fs.rmSync(box.path(clone), { recursive: true });
}

test.each([
  ['clone', URL_OF_SERVER],
  ['share', 'first'],
])('a second working copy from %s takes every regular file that way', (command, source) => {
  expect(withReflinks([command, source, 'second']).made).toBe(FILES + 5);
  expectCleanAndRemove('second');
});

test.each([
  ['with shoal.reflinks off', ['--config=shoal.reflinks=false'], {}, []],
  ['with no other working copy', ownCacheFlags(box, 'alone'), {}, []],
  ['where the file system has none, after one try', [], { NO_REFLINKS: '1' }, ['second/.hg/requires']],
])('no reflink is made %s', (_name, flags, env, tried) => {
  expect(withReflinks(['clone', URL_OF_SERVER, 'second', ...flags], env)).toEqual({ made: 0, tried });
  expectCleanAndRemove('second');
});

test('nothing that is wrong with the source reaches the new files, and the source stays as it is', () => {
  const flags = ownCacheFlags(box, 'spoilt');
  box.shoal('.', 'clone', URL_OF_SERVER, 'spoilt', ...flags);
  const { stderr } = box.run(
    'sh',
    [
      '-ec',
      `cp -p edited ../times; echo SECOND > edited; touch -r ../times edited
      mv d1/f1 ../f1; ln -s ../../f1 d1/f1; rm d2/f2 d3/f3 d4/f4; mkdir d3/f3; mkfifo d4/f4
      chmod 4755 d5/f5; chmod 777 d6/f6; chmod 400 script; touch -d 2001-01-01 d7/f7; : > .hg/wlock`,
    ],
    { cwd: 'spoilt' },
  );
  expect(stderr).toBe('');
  const listing = () => box.run('find', ['spoilt', '!', '-name', 'f8', '-printf', '%p %C@\\n']).stdout;
  const before = listing();
  const edit = { AROUND: 'd8/f8$', RUN_BEFORE: 'echo late >> spoilt/d8/f8' };
  const { made } = withReflinks(['clone', URL_OF_SERVER, 'second', ...flags], edit, 'umask 027');
  expect(made).toBe(FILES + 5 - 7);
  expect(listing()).toBe(before);
  const stats = ['d5/f5', 'd6/f6', 'd7/f7', 'script'].map((file) => fs.statSync(box.path('second', file)));
  expect(stats.map(({ mode }) => mode & 0o7777)).toEqual([0o640, 0o640, 0o640, 0o750]);
  expect(stats[2].mtimeMs).toBeGreaterThan(fs.statSync(box.path('times')).ctimeMs);
  expectCleanAndRemove('second');
});

test.each([
  [
    'its contents',
    'cp -p first/d8/f8 saved; printf X 1<> first/d8/f8; touch -r saved first/d8/f8',
    'cat saved > first/d8/f8; touch -r saved first/d8/f8',
  ],
  ['its folder', 'mv first/d8 aside; cp -a aside first/d8; echo X > first/d8/f8', 'rm -r first/d8; mv aside first/d8'],
])('a source that is right again after a change to %s gives no wrong file', (_name, RUN_BEFORE, RUN_AFTER) => {
  const { tried } = withReflinks(['clone', URL_OF_SERVER, 'second'], {
    AROUND: 'd8/f8$',
    RUN_BEFORE,
    RUN_AFTER,
  });
  expect(tried).toContain('first/d8/f8');
  expectCleanAndRemove('second');
});

test('a revision that the cache has lost is still fetched', () => {
  const flags = ownCacheFlags(box, 'emptied');
  box.shoal('.', 'clone', URL_OF_SERVER, 'emptied', ...flags);
  fs.rmSync(box.path('emptied-cache/packs'), { recursive: true });
  expect(withReflinks(['clone', URL_OF_SERVER, 'second', ...flags]).made).toBe(0);
  expect(cacheFiles(box.path('emptied-cache/packs'))).not.toEqual([]);
  expectCleanAndRemove('second');
});

test('an LFS file is a reflink of its object, which is checked too', () => {
  const contents = noise(100_000);
  const url = box.initServer('assets');
  const lfs = [`lfs.url=file://${box.path('objects')}`, 'extensions.lfs=', 'lfs.track=all()'];
  configure(box, 'assets', ...lfs);
  box.commit('assets', 'add', { asset: contents });
  box.hg('assets', 'debuglfsupload', '-r', 'tip');
  const clone = (name: string, env = {}) =>
    withReflinks(['clone', url, name, `--config=${lfs[0]}`], env).tried.filter((file) => file.includes('lfs'));
  expect(clone('art')).toHaveLength(1);
  expect(fs.statSync(box.path('art/asset')).nlink).toBe(1);
  box.run('sh', ['-c', 'for object in home/.cache/lfs/*/*; do rm $object; head -c 100000 /dev/zero > $object; done']);
  expect(clone('art2')).toHaveLength(2);
  for (const name of ['art', 'art2']) expect(fs.readFileSync(box.path(name, 'asset')).equals(contents)).toBe(true);
});

test('on a file system that has reflinks, the files are made with them', (context) => {
  const reason = 'the sandbox has no reflinks; set TMPDIR to a folder on XFS or Btrfs';
  const isSkipped = box.run('cp', ['--reflink=always', 'mono/script', 'probe']).status !== 0;
  if (isSkipped) console.log(`not tested with real reflinks: ${reason}`);
  context.skip(isSkipped, reason);
  expect(box.shoal('.', 'clone', '--verbose', URL_OF_SERVER, 'second')).toContain(`${FILES + 5} files are reflinks`);
  box.write('second/edited', 'changed in the second');
  expect(readTree(box.path('first'))).toEqual(tree);
  box.shoal('second', 'revert', '--no-backup', 'edited');
  expectCleanAndRemove('second');
});
