import fs from 'node:fs';
import { update } from '@shoal/checkout';
import { silentContext } from '@shoal/core';
import { gc } from '@shoal/maintenance';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { cacheFiles, noise, readTree, Sandbox } from './support/index.ts';
import { openClone } from './support/read-packs.ts';
import { OFFLINE } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
afterEach(() => vi.restoreAllMocks());
beforeAll(() => {
  const url = box.initServer('mono');
  for (const rev of [0, 1]) box.commit('mono', String(rev), { big: noise(300_000, rev + 1), small: String(rev) });
  box.shoal('.', 'clone', '-U', url, 'template');
});

test.each([
  ['is a file', (path) => fs.writeFileSync(path, '')],
  ['is a link to itself', (path) => fs.symlinkSync(path, path)],
  ['is a link to nowhere', (path) => fs.symlinkSync(`${path}-gone/cache`, path)],
])('a cache that %s costs a fetch and a warning', (name, spoil) => {
  box.copy('template', name);
  spoil(box.path(`${name} cache`));
  const flags = ['--no-daemon', `--config=remotefilelog.cachepath=${box.path(`${name} cache`)}`];
  expect(box.tryShoal(name, 'update', '0', ...flags)).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: cannot write to the cache .*, so fetched files stay in this clone\n$/),
  });
  expect(box.shoal(name, 'cat', 'small', ...flags, ...OFFLINE)).toBe('0');
  if (name === 'is a link to nowhere')
    expect(box.tryShoal(name, 'doctor', '-q', ...flags).stdout).toMatch(/^PROBLEM cache .* cannot be written$/m);
});

test.each(['writeSync', 'fsyncSync'])(
  'a quota that fails %s halfway through a pack costs a second fetch',
  async (call) => {
    box.copy('template', call);
    const cache = box.path(`${call}-cache`);
    const [open, original, inCache] = [fs.openSync, fs[call], new Map()];
    vi.spyOn(fs, 'openSync').mockImplementation((file, ...rest) => {
      const fd = open(file, ...rest);
      inCache.set(fd, String(file).startsWith(`${cache}/packs`));
      return fd;
    });
    vi.spyOn(fs, call).mockImplementation((fd, ...rest) => {
      if (!inCache.get(fd)) return original(fd, ...rest);
      throw Object.assign(new Error('EDQUOT: disk quota exceeded'), { code: 'EDQUOT', errno: -122, syscall: call });
    });
    using repo = openClone(box, call, [`remotefilelog.cachepath=${cache}`]);
    await using _resources = repo.resources;
    await update(repo, { rev: 'tip' }, silentContext());
    expect([readTree(box.path(call)), cacheFiles(`${cache}/packs`)]).toEqual([readTree(box.path('mono')), []]);
    expect(
      box.shoal(call, 'cat', 'small', '--no-daemon', `--config=remotefilelog.cachepath=${cache}`, ...OFFLINE),
    ).toBe('1');
  },
);

test('without a cachelimit, gc frees a share of a disk that is nearly full', async () => {
  box.copy('template', 'tight');
  const cachepath = `remotefilelog.cachepath=${box.path('tight-cache')}`;
  box.shoal('tight', 'prefetch', '-r', '0:1', '--no-daemon', `--config=${cachepath}`);
  const sizeAfter = async (free, ...settings) => {
    vi.spyOn(fs, 'statfsSync').mockReturnValue({ bsize: 1000, blocks: 4000, bavail: free });
    using repo = openClone(box, 'tight', [cachepath, ...settings]);
    const [{ bytesAfter }] = await gc(
      { config: repo.config, resources: repo.resources, repos: [repo] },
      silentContext(),
    );
    return Math.round(bytesAfter / 300_000);
  };
  expect(await sizeAfter(200)).toBe(2);
  expect(await sizeAfter(100, 'remotefilelog.cachelimit=1GB')).toBe(2);
  expect(await sizeAfter(100)).toBe(1);
});
