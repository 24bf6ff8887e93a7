/** Files outside LFS that are streamed. The benchmark's `huge` scenario measures the memory. */

import { createCipheriv } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { LARGE_TEXT, LARGEST_DELTA_TEXT, NULL_NODE } from '@shoal/core';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  cacheFiles,
  datapacks,
  FAILING_SSH,
  NO_DAEMON,
  ownCacheFlags,
  readTree,
  Sandbox,
  SPAWNED_SHOAL_SERVER,
  STOCK_SERVER,
  startHttpServer,
} from './support/index.ts';
import { packedEntries, packFiles } from './support/read-packs.ts';
import { injectNetworkFault } from './support/servers/network-fault.ts';

const box = new Sandbox({ backgroundWork: false, server: 'shoal' });
const SERVER = 'ssh://server/mono';
const random = (size: number) =>
  createCipheriv('aes-128-ctr', Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(size));
/** Its reply is long too, and it has a copy header. */
const NOISE = random(LARGE_TEXT + 1000);
/** Its reply is short, it starts like a copy header, and it is too long for a repack to compare. */
const TEXT = Buffer.alloc(LARGEST_DELTA_TEXT + 1000, `${random(40).toString('hex')}\n`);
TEXT.write('\x01\n');
const OLD_TEXT = TEXT.subarray(0, -100);
let tree: Record<string, string>;

const flagsOf = (name: string) => [...ownCacheFlags(box, name), ...NO_DAEMON];
const debris = (name: string) =>
  [...cacheFiles(box.path(`${name}-cache`)), ...cacheFiles(box.path(name, '.hg'))].filter((file) =>
    file.endsWith('-tmp'),
  );
const holds = (file: string, contents: Buffer) => fs.readFileSync(box.path(file)).equals(contents);

/** A copy of the first clone and its cache. */
function copyClone(name: string) {
  box.copy('first', name);
  box.copy('first-cache', `${name}-cache`);
  return flagsOf(name);
}

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'add', { a: 'before', source: 'short', text: OLD_TEXT, z: 'after' });
  box.hg('mono', 'rename', 'source', 'noise');
  fs.chmodSync(box.path('mono/text'), 0o755);
  box.commit('mono', 'rename', { noise: NOISE, text: TEXT });
  tree = readTree(box.path('mono'));
  box.shoal('.', 'clone', SERVER, 'first', ...STOCK_SERVER, ...flagsOf('first'));
});
afterAll(() => box[Symbol.dispose]());

test('a clone from a stock server over ssh has them, in packs that hg reads', () => {
  expect(readTree(box.path('first'))).toEqual(tree);
  expect(debris('first')).toEqual([]);
  box.hg('first', 'cat', '-o', '../by-hg-%s', 'noise', 'text', ...FAILING_SSH, ...flagsOf('first'));
  expect([holds('by-hg-noise', NOISE), holds('by-hg-text', TEXT)]).toEqual([true, true]);
});

test.each(['stock http', 'shoal http', 'shoal ssh'])('so has a clone from %s', async (kind) => {
  const name = kind.replace(' ', '-');
  await using server = kind.endsWith('http')
    ? await startHttpServer(box, 'mono', { stock: kind === 'stock http' })
    : undefined;
  box.shoal('.', 'clone', server?.url ?? SERVER, name, ...SPAWNED_SHOAL_SERVER, ...flagsOf(name));
  expect(readTree(box.path(name))).toEqual(tree);
  box.shoal(name, 'verify', ...FAILING_SSH, ...flagsOf(name));
  expect(
    packedEntries(box.path(`${name}-cache`))
      .map(({ path }) => path)
      .sort(),
  ).toEqual(['a', 'noise', 'text', 'z']);
  for (const folder of [name, `${name}-cache`]) fs.rmSync(box.path(folder), { recursive: true });
});

test('prefetch brings them, and cat, status, revert and archive read them from the cache', () => {
  box.shoal('.', 'clone', '-U', SERVER, 'reader', ...STOCK_SERVER);
  box.shoal('reader', 'prefetch', '-r', 'tip', ...STOCK_SERVER);
  const shoal = (...args: string[]) => box.shoal('reader', ...args, ...FAILING_SSH);
  shoal('update');
  shoal('cat', '-o', '../cat', 'text');
  expect(holds('cat', TEXT)).toBe(true);
  box.write('reader/noise', Buffer.from(NOISE).fill(1, 5000, 5010));
  for (const file of ['noise', 'text']) fs.utimesSync(box.path('reader', file), 1e9, 1e9);
  expect(shoal('status')).toBe('M noise\n');
  shoal('revert', '--no-backup', 'noise');
  expect(readTree(box.path('reader'))).toEqual(tree);
  const bare = ['--config', 'ui.archivemeta=false'];
  shoal('archive', '../folder', ...bare);
  shoal('archive', '../packed.tar', ...bare);
  box.run('tar', ['xf', 'packed.tar']);
  expect([readTree(box.path('folder')), readTree(box.path('packed'))]).toEqual([tree, tree]);
});

test('one that the server forged is neither cached nor written, and one that is cut short leaves nothing', () => {
  const clone = (name: string, fault: object) => {
    const flags = [...injectNetworkFault(box, fault).args, ...flagsOf(name), '--config=shoal.retries=0'];
    box.shoal('.', 'clone', '-U', SERVER, name, ...flagsOf(name));
    const { stderr } = box.tryShoal(name, 'update', ...flags);
    expect(fs.existsSync(box.path(name, 'noise'))).toBe(false);
    expect(packedEntries(box.path(`${name}-cache`)).map(({ path }) => path)).not.toContain('noise');
    expect(debris(name)).toEqual([]);
    return stderr;
  };
  expect(clone('forged', { action: 'forge', path: 'noise' })).toContain('integrity check failed on noise');
  expect(clone('dropped', { action: 'drop', after: 1, once: true })).toContain('cannot fetch 3 files');
});

test('one that is damaged in the cache is fetched again, and the others are rescued', () => {
  const flags = copyClone('damaged');
  // A repack puts them all in one pack.
  box.shoal('damaged', 'repack', ...flags);
  const [pack] = packFiles(box.path('damaged-cache'), '.datapack');
  const bytes = fs.readFileSync(pack);
  bytes[bytes.indexOf(NOISE.subarray(1000, 1020))] ^= 1;
  fs.rmSync(pack);
  fs.writeFileSync(pack, bytes);
  fs.rmSync(box.path('damaged/noise'));
  const { stderr } = box.tryShoal('damaged', 'revert', 'noise', ...flags, ...STOCK_SERVER);
  expect(stderr).toMatch(/^warning: set aside damaged pack .* 3 revisions were rescued\n$/);
  expect(readTree(box.path('damaged'))).toEqual(tree);
  expect(debris('damaged')).toEqual([]);
});

test("a repack keeps them, hg's loose blobs too, and the deltas of hg's own repack are read", () => {
  const flags = copyClone('repacked');
  const cache = box.path('repacked-cache');
  box.hg('repacked', 'prefetch', '-r', '0', ...flags, ...STOCK_SERVER);
  const readsOld = () => {
    box.shoal('repacked', 'cat', '-r', '0', '-o', '../old', 'text', ...flags, ...FAILING_SSH);
    return holds('old', OLD_TEXT);
  };
  expect(readsOld()).toBe(true);
  box.shoal('repacked', 'repack', ...flags);
  expect(cacheFiles(cache).filter((file) => /^[0-9a-f]{2}\//.test(file))).toEqual([]);
  expect(datapacks(cache)).toHaveLength(1);
  box.hg('repacked', 'repack', ...flags);
  const oldIsDelta = () => packedEntries(cache).some(({ path, base }) => path === 'text' && base !== NULL_NODE);
  expect(oldIsDelta()).toBe(true);
  box.shoal('repacked', 'repack', ...flags);
  box.shoal('repacked', 'verify', ...flags, ...FAILING_SSH);
  expect([oldIsDelta(), readsOld()]).toEqual([true, true]);
});

test('a committed one is read from the clone, and pushed', () => {
  const flags = copyClone('author');
  fs.mkdirSync(box.path('target'));
  box.copy('mono/.hg', 'target/.hg');
  const edited = Buffer.from(NOISE).fill(7, 100, 200);
  box.shoal('author', 'copy', 'noise', 'copy', ...flags);
  box.write('author/copy', edited);
  box.shoal('author', 'commit', '-m', 'copy', ...flags);
  fs.rmSync(box.path('author/copy'));
  box.shoal('author', 'revert', 'copy', ...flags);
  expect(holds('author/copy', edited)).toBe(true);
  box.shoal('author', 'push', 'ssh://server/target', ...flags, ...STOCK_SERVER);
  box.hg('target', 'cat', '-r', 'tip', '-o', '../pushed', 'copy');
  expect(holds('pushed', edited)).toBe(true);
  expect(box.hg('target', 'status', '--change', 'tip', '-C')).toBe('A copy\n  noise\n');
});

test('a commit fails, and stores nothing, if one changes while it is read', () => {
  const flags = copyClone('hasty');
  box.write('hasty/noise', Buffer.from(NOISE).fill(7, 100, 200));
  const preload = fileURLToPath(new URL('support/preload/before-open.cjs', import.meta.url));
  const env = { NODE_OPTIONS: `--require ${preload}`, BEFORE: '/store/data/.*~$', RUN_FIRST: 'printf x 1<> noise' };
  const { stderr } = box.runShoal('hasty', ['commit', '-m', 'edit', ...flags], { env });
  expect(stderr).toContain('abort: noise: file changed during the commit');
  expect(cacheFiles(box.path('hasty/.hg/store/data'))).toEqual([]);
  expect(box.hg('hasty', 'status', ...flags)).toBe('M noise\n');
});

test('one is streamed from a filelog, and several revisions of it come from shoal serve one by one', () => {
  box.shoal('mono', 'cat', '-o', '../from-filelog', 'text', ...NO_DAEMON);
  expect(holds('from-filelog', TEXT)).toBe(true);
  const flags = [...SPAWNED_SHOAL_SERVER, ...flagsOf('both')];
  box.shoal('.', 'clone', '-U', SERVER, 'both', ...flags);
  box.shoal('both', 'prefetch', '-r', 'all()', 'text', ...flags);
  expect(packedEntries(box.path('both-cache')).map(({ base }) => base)).toEqual([NULL_NODE, NULL_NODE]);
});

test('an update finishes one that a killed hg had begun to write', () => {
  const flags = copyClone('resumed');
  box.shoal('resumed', 'update', 'null', ...flags);
  box.write('resumed/.hg/updatestate', box.hg('mono', 'log', '-r', 'tip', '-T', '{node}'));
  box.write('resumed/noise', NOISE.subarray(0, 1 << 20));
  box.shoal('resumed', 'update', 'tip', ...flags);
  expect(readTree(box.path('resumed'))).toEqual(tree);
});
