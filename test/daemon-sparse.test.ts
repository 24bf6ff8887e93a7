import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { daemonStatus, filesFetched } from './support/daemon-status.ts';
import { cacheFiles, manyFiles, readTree, Sandbox } from './support/index.ts';
import { packedEntries } from './support/read-packs.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox({ daemon: 'default', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

test('the daemon fetches ahead within the rules, from tree manifests too, and watches nothing outside', () => {
  const url = box.initServer('mono', '--config', 'experimental.treemanifest=true');
  box.commit('mono', 'zero', { 'in/deep/a': '0', 'out/b': '0', team: '[include]\nin\n' });
  box.shoal('.', 'clone', '--enable-profile', 'team', url, 'clone', '--no-daemon');
  configure(box, 'clone', 'remotefilelog.debug=true', 'remotefilelog.bgprefetchrevs=all()');
  box.commit('mono', 'one', { 'in/deep/a': '1', 'in/new/c': '1', 'out/b': '1' });
  box.commit('mono', 'two', { 'in/deep/a': '2', 'out/b': '2' });
  box.shoal('clone', 'daemon', 'start');
  box.shoal('clone', 'daemon', 'wait');
  expect(filesFetched(box.tryShoal('clone', 'pull', '-u'))).toBe(0);
  expect(box.read('clone/in/deep/a')).toBe('2');
  box.shoal('clone', 'daemon', 'wait');
  expect(
    packedEntries(box.cache)
      .map(({ path }) => path)
      .sort(),
  ).toEqual(['in/deep/a', 'in/deep/a', 'in/deep/a', 'in/new/c', 'team']);

  for (const [name, text] of Object.entries(manyFiles(20))) box.write(`clone/build/${name}`, text);
  box.write('clone/in/n', 'new');
  expect(box.shoal('clone', 'status')).toBe('? in/n\n');
  if (process.platform === 'linux') {
    const folder = `/proc/${daemonStatus(box, 'clone').pid}/fdinfo`;
    const watches = box.run('sh', ['-c', `cat ${folder}/* | grep ^inotify`]).stdout;
    const isWatched = (path) => watches.includes(` ino:${fs.statSync(box.path('clone', path)).ino.toString(16)} `);
    expect(['in/deep', 'build', 'build/d1'].map(isWatched)).toEqual([true, false, false]);
  }
  box.shoal('clone', 'sparse', '--include', 'build/d1');
  expect(box.shoal('clone', 'status')).toBe('? build/d1/f1\n? in/n\n');
});

test('it downloads LFS objects ahead too, into the cache alone', () => {
  const url = box.initServer('large');
  configure(box, 'large', 'extensions.lfs=', 'lfs.track=**.bin', 'experimental.lfs.disableusercache=true');
  box.commit('large', 'zero', { a: '0' });
  const store = `lfs.url=file://${box.path('large/.hg/store/lfs/objects')}`;
  box.shoal('.', 'clone', '--exclude', 'out', url, 'behind', '--no-daemon', '--config', store);
  box.commit('large', 'one', { 'in.bin': 'inside', 'out/far.bin': 'outside' });
  const state = () => [readTree(box.path('behind/.hg/store')), box.read('behind/.hg/hgrc')];
  const before = state();
  box.shoal('behind', 'daemon', 'start');
  box.shoal('behind', 'daemon', 'wait');
  expect([cacheFiles(box.path('home/.cache/lfs')).length, state()]).toEqual([1, before]);
  box.shoal('behind', 'pull', '-u', '--config', 'lfs.url=null://');
  expect(box.read('behind/in.bin')).toBe('inside');
});
