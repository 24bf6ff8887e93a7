import fs from 'node:fs';
import { isShoalError } from '@shoal/core';
import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { collect, listen, trickle, unpack } from '../../test/client.ts';
import { readBundle2 } from './parts.ts';

const sandbox = new Sandbox();
const SPECS = ['none-v1', 'none-v2', 'none-v2;cg.version=03', 'gzip-v2', 'zstd-v2', 'bzip2-v2'];
const bundles = new Map();
let nodes = [];

beforeAll(() => {
  sandbox.hg('.', 'init', 'repo');
  sandbox.hg('repo', 'debugbuilddag', '--mergeable-file', '+2:fork +2:left <fork +2 /left');
  nodes = sandbox.hg('repo', 'log', '-r', 'all()', '-T', '{node} ').trim().split(' ');
  for (const spec of SPECS) {
    sandbox.hg('repo', 'bundle', '--all', '--type', spec, '../out', '--config', 'experimental.changegroup3=1');
    bundles.set(spec, fs.readFileSync(sandbox.path('out')));
  }
  // hg writes changegroup 01 only in its old container, so it is moved into a part.
  const changegroup = bundles.get('none-v1').subarray('HG10UN'.length);
  bundles.set('none-v1', bundle('', part('CHANGEGROUP', {}, sized(changegroup))));
});
afterAll(() => sandbox[Symbol.dispose]());

const read = (bytes, step, context = listen()) => readBundle2(trickle(bytes, step), context);

const int = (value) => Buffer.from(Int32Array.of(value).buffer).reverse();
const sized = (bytes) => Buffer.concat([int(bytes.length), Buffer.from(bytes)]);
const bundle = (parameters, ...parts) => Buffer.concat([Buffer.from('HG20'), sized(parameters), ...parts, int(0)]);
function part(type, mandatory = {}, ...payload) {
  const words = Object.entries(mandatory).flat();
  const lengths = Buffer.from([words.length / 2, 0, ...words.map((word) => word.length)]);
  const header = Buffer.concat([
    Buffer.of(type.length),
    Buffer.from(type),
    int(0),
    lengths,
    Buffer.from(words.join('')),
  ]);
  return Buffer.concat([sized(header), ...payload, int(0)]);
}

test.each([
  [SPECS[0], '01'],
  [SPECS[1], '02'],
  [SPECS[2], '03'],
  [SPECS[3], '02'],
])("hg's %s bundle reads the same however it is cut up", async (spec, version) => {
  for (const step of [1, 7, 1 << 20]) {
    const { changegroup, revisions } = await unpack(read(bundles.get(spec), step));
    expect(changegroup.version).toBe(version);
    expect(revisions.changelog).toEqual(nodes);
    expect(Object.keys(revisions)).toEqual(['changelog', 'manifest', 'file mf']);
  }
});

test('zstd and bzip2 are read, and other compressions are refused by name', async () => {
  for (const spec of ['zstd-v2', 'bzip2-v2'])
    expect((await unpack(read(bundles.get(spec), 100))).revisions.changelog).toEqual(nodes);
  await expect(collect(read(bundle('Compression=XZ')))).rejects.toThrow('missing support for bundle compression XZ');
});

test('output is shown, even from the middle of a part, and unknown advisory parts are skipped', async () => {
  const context = listen();
  const interrupt = [int(-1), part('output', {}, sized('one\ntwo\n'))];
  const keys = part('LISTKEYS', { namespace: 'n' }, sized('k\t'), ...interrupt, sized('v'));
  const skipped = [part('novel', {}, sized('x')), part('HGTAGSFNODES'), part('bookmarks', { novel: '1' })];
  expect(await collect(read(bundle('novel=1', ...skipped, keys), 3, context))).toEqual([
    { type: 'listkeys', namespace: 'n', keys: new Map([['k', 'v']]) },
  ]);
  expect(context.shown()).toEqual(['remote: one', 'remote: two']);
});

test.each([
  [bundle('Novel=1'), 'unsupported', 'missing support for stream parameter Novel'],
  [bundle('', part('NOVEL')), 'unsupported', 'missing support for novel'],
  [bundle('', part('CHANGEGROUP', { novel: '1' })), 'unsupported', 'missing support for changegroup - novel'],
  [bundle('', part('CHANGEGROUP', { version: '04' })), 'unsupported', 'missing support for changegroup version 04'],
  [bundle('', part('error:unsupportedcontent', { parttype: 'x' })), 'remote', 'error:unsupportedcontent parttype=x'],
  [bundle('', part('output', {}, int(-2))), 'corrupt', 'negative payload chunk size: -2'],
  [bundle('', part('CHANGEGROUP', {}, sized(int(3)))), 'corrupt', 'invalid chunk length 3'],
  [bundle('', part('CHANGEGROUP', {}, sized(int(2 ** 31 - 1)))), 'corrupt', 'stream ended unexpectedly'],
  [bundle('Compression=GZ', part('output')), 'corrupt', 'bad zlib data'],
  [Buffer.from('HG10UN'), 'corrupt', 'not a bundle2 stream'],
])('a bad bundle is refused: %#', async (bytes, code, words) => {
  await expect(unpack(read(bytes))).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
});

async function walk(bytes) {
  for await (const { sections = [] } of read(bytes, 50)) await collect(sections);
}

test('a bundle that is cut short is an error, and a damaged one never crashes', async () => {
  const check = async (spec, position, byte) => {
    const bytes = Buffer.from(bundles.get(spec));
    const cut = position % (bytes.length - 16);
    await expect(walk(bytes.subarray(0, cut))).rejects.toMatchObject({ code: 'corrupt' });
    bytes[cut] = byte;
    return walk(bytes).then(() => true, isShoalError);
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...SPECS.slice(0, 4)), fc.nat(), fc.nat(255), check), seeded(300));
});
