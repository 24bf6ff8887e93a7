import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { hashRevision, LFS_FLAG, NULL_NODE, silentContext, THIS_THREAD, toStoredText } from '@shoal/core';
import { DATAPACK, DataPack, HISTORYPACK, hashPath } from '@shoal/pack';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Healer } from '../heal/healer.ts';
import { packFolder } from '../layout/location.ts';
import { listPacks } from '../layout/pack-folder.ts';
import { FileCache } from '../store/file-cache.ts';
import { rewritePacks } from './rewrite.ts';

let cache;
let warnings;
beforeEach(() => {
  const location = { root: fs.mkdtempSync(join(tmpdir(), 'shoal-rewrite-')), reponame: '', group: undefined };
  fs.mkdirSync(packFolder(location));
  [cache, warnings] = [new FileCache(location, 'maintenance'), []];
});
afterEach(() => {
  vi.restoreAllMocks();
  cache[Symbol.dispose]();
  fs.rmSync(cache.location.root, { recursive: true });
});

/** Revisions of one file, oldest first. The first may be a copy of `source`. */
function revisionsOf(path, count, source) {
  const blobs = [];
  for (let index = 0; index < count; index++) {
    const contents = Buffer.from(`${'a line that all revisions share\n'.repeat(50)}${path} ${index}\n`);
    const parent = blobs.at(-1) ?? source;
    const copied = parent && parent === source ? source.key : undefined;
    const bytes = toStoredText(contents, copied);
    const p1 = parent?.key.node ?? NULL_NODE;
    const node = hashRevision(copied ? NULL_NODE : p1, NULL_NODE, bytes);
    const entry = { node, p1, p2: NULL_NODE, linknode: node, copyFrom: copied?.path };
    blobs.push({ key: { path, node }, raw: { flags: 0, bytes }, ancestry: [entry, ...(parent?.ancestry ?? [])] });
  }
  return blobs;
}

function repack(blobs, gone = []) {
  const [data, history] = [DATAPACK, HISTORYPACK].map((kind) => listPacks(packFolder(cache.location), kind));
  const paths = new Map(blobs.map(({ key }) => [hashPath(key.path), key.path]));
  const repacking = {
    cache,
    healer: new Healer(cache, { warn: (text) => warnings.push(text), log: undefined }),
    limits: { maxChainLength: 1000, maxPackSize: 0 },
    runner: THIS_THREAD,
    context: silentContext(),
    isGoneFromTip: (path) => gone.includes(path),
  };
  cache.refresh();
  return rewritePacks(repacking, { data, history, pathOfHash: (hash) => paths.get(hash) });
}

function packedBases() {
  const [{ stem }, ...others] = listPacks(packFolder(cache.location), DATAPACK);
  expect(others).toEqual([]);
  using pack = new DataPack(stem);
  return new Map(Array.from(pack.scan(), ({ value }) => [value.node, value.base]));
}

function expectAllPacked(blobs) {
  expect(fs.readdirSync(cache.location.root)).toEqual(['packs']);
  expect(blobs.map(({ key }) => cache.read(key))).toEqual(blobs.map(({ raw }) => raw.bytes));
}

const chainOf = (blobs) => new Map(blobs.map(({ key }, index) => [key.node, blobs[index + 1]?.key.node ?? NULL_NODE]));

test('each loose blob is read once, and all are removed with their folders', async () => {
  const blobs = [...revisionsOf('busy', 140), ...revisionsOf('quiet', 1)];
  cache.loose.write(blobs);
  const reads = vi.spyOn(fs, 'openSync');
  await repack(blobs);
  const opened = reads.mock.calls
    .map(([file]) => `${file}`)
    .filter((file) => /\/[0-9a-f]{38}\/[0-9a-f]{40}$/.test(file));
  expect(opened.sort()).toEqual(blobs.map(({ key }) => cache.loose.fileOf(key)).sort());
  expectAllPacked(blobs);
});

test('entries that are well encoded are inflated once, and not compressed again', async () => {
  const blobs = [...revisionsOf('busy', 20), ...revisionsOf('quiet', 1)];
  cache.loose.write(blobs);
  await repack(blobs);
  const [inflations, deflations] = [vi.spyOn(zlib, 'inflateSync'), vi.spyOn(zlib, 'deflateSync')];
  await repack(blobs);
  expect([inflations.mock.calls.length, deflations.mock.calls.length]).toEqual([blobs.length, 0]);
});

test('one chain runs through loose blobs, packed revisions and a rename', async () => {
  const old = revisionsOf('old', 2);
  const blobs = [...old, ...revisionsOf('new', 4, old[1])];
  cache.loose.write(blobs.slice(0, 4));
  await repack(blobs, ['old']);
  expect(packedBases()).toEqual(chainOf(blobs.slice(0, 4)));
  cache.loose.write(blobs.slice(4));
  await repack(blobs, ['old']);
  expect(packedBases()).toEqual(chainOf(blobs));
  expectAllPacked(blobs);
});

test('a damaged blob within a chain is set aside, and the others are packed', async () => {
  const blobs = revisionsOf('busy', 5);
  cache.loose.write(blobs.with(2, { ...blobs[2], raw: { flags: 0, bytes: Buffer.from('damaged') } }));
  await repack(blobs);
  expect(warnings).toEqual([expect.stringContaining('set aside damaged blob')]);
  expect(blobs.map(({ key }) => cache.read(key))).toEqual(blobs.map(({ raw }) => raw.bytes).with(2, undefined));
});

test.each([
  ['compressed wrongly', () => vi.spyOn(zlib, 'deflateSync').mockReturnValue(zlib.gzipSync('')), /new pack entry/],
  [
    'changed on the disk',
    () => {
      const rename = fs.renameSync;
      vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
        rename(from, to);
        if (!to.endsWith(DATAPACK.packSuffix)) return;
        fs.chmodSync(to, 0o644);
        fs.writeFileSync(to, fs.readFileSync(to).fill('x', 70, 71));
      });
    },
    /did not read back/,
  ],
])('the blobs stay if their new pack is %s', async (_name, spoil, message) => {
  const blobs = revisionsOf('busy', 3);
  cache.loose.write(blobs);
  spoil();
  await expect(repack(blobs)).rejects.toThrow(message);
  expect(listPacks(packFolder(cache.location), DATAPACK)).toEqual([]);
  expect(blobs.map(({ key }) => cache.loose.has(key))).toEqual([true, true, true]);
});

test('a delta is not packed against a node that an identical file has stored as an LFS pointer', async () => {
  const plain = revisionsOf('plain', 2);
  const pointer = {
    ...plain[1],
    key: { ...plain[1].key, path: 'large' },
    raw: { flags: LFS_FLAG, bytes: Buffer.from('oid') },
  };
  const blobs = [...plain, pointer];
  cache.loose.write(blobs);
  await repack(blobs, ['large', 'plain']);
  expect(packedBases()).toEqual(new Map([[pointer.key.node, NULL_NODE]]));
  await repack(blobs, ['large', 'plain']);
  expectAllPacked(plain.slice(0, 1));
});
