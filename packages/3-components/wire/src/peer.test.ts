import fs from 'node:fs';
import { NULL_NODE } from '@shoal/core';
import { type HttpServer, Sandbox, smallChangelogFiles, startHttpServer } from '@shoal/test';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { blobContents, collect, fileKeys, listen, noise, open, unpack } from '../test/client.ts';
import type { Peer } from './peer.ts';

const sandbox = new Sandbox();
const ODD_NAME = 'odd/e ;a=b,c:d%20+&.i/x';
const EVERYTHING = { include: [], exclude: [] };
const UNKNOWN = 'a'.repeat(40);
let nodes = [];
let keys = [];

beforeAll(() => {
  sandbox.initServer('mono');
  const many = Object.fromEntries(Array.from({ length: 300 }, (_, i) => [`many/${i}`, noise(200, i)]));
  sandbox.commit('mono', 'one', { a: '1\n', empty: '', big: noise(1_500_000, 0), [ODD_NAME]: 'odd', ...many });
  sandbox.hg('mono', 'tag', 'v1');
  sandbox.hg('mono', 'branch', 'a b;=');
  sandbox.commit('mono', 'three', { a: '1\n2\n' });
  sandbox.hg('mono', 'bookmark', 'märk,1');
  nodes = sandbox.hg('mono', 'log', '-r', 'all()', '-T', '{node} ').trim().split(' ');
  keys = fileKeys(sandbox, 'mono');
});
afterAll(() => sandbox[Symbol.dispose]());

const files = (bundle) => Object.keys(bundle.revisions).filter((name) => name.startsWith('file '));

describe.each([
  ['ssh', undefined],
  ['http with headers', []],
  ['http with POST and no compression', ['experimental.httppostargs=1', 'server.compressionengines=none']],
])('over %s', (_, config) => {
  let server: HttpServer | undefined;
  let peer: Peer;
  const pull = (request) => unpack(peer.getBundle({ heads: [nodes[2]], common: [], ...request }, listen()));

  beforeAll(async () => {
    server = config && (await startHttpServer(sandbox, 'mono', { config }));
    peer = await open(sandbox, server?.url ?? 'ssh://server/mono');
  });
  afterAll(async () => {
    await peer.close();
    await server?.[Symbol.asyncDispose]();
  });

  test('capabilities are decoded', () => {
    expect(peer.capabilities.remotefilelog).toBe(true);
    expect(peer.capabilities.bundle2.get('changegroup')).toEqual(expect.arrayContaining(['01', '02']));
  });

  test('queries made together share one round trip', async () => {
    const context = listen();
    const answers = await Promise.all([
      peer.heads(context),
      peer.known([nodes[1], UNKNOWN], context),
      peer.lookup('a b;=', context),
      peer.lookup('no:such', context).catch((error) => `${error.code}: ${error.message}`),
      peer.listKeys('bookmarks', context),
      peer.branchMap(context),
      peer.listKeys('nothing', context),
    ]);
    expect(answers).toEqual([
      [nodes[2]],
      [true, false],
      nodes[2],
      "not-found: unknown revision 'no:such'",
      new Map([['märk,1', nodes[2]]]),
      new Map([
        ['default', [nodes[1]]],
        ['a b;=', [nodes[2]]],
      ]),
      new Map(),
    ]);
    expect(context.sent()).toEqual(['batch']);
  });

  test('a single query needs no batch', async () => {
    const context = listen();
    expect(await peer.lookup('a b;=', context)).toBe(nodes[2]);
    expect(context.sent()).toEqual(['lookup']);
  });

  test('known takes more nodes than 100 headers hold', async () => {
    const asked = Array.from({ length: 3000 }, (_, i) => (i % 7 === 0 ? nodes[0] : UNKNOWN));
    expect(await peer.known(asked, listen())).toEqual(asked.map((node) => node !== UNKNOWN));
  });

  test('a shallow bundle has changesets, manifests, phases and bookmarks, and no files', async () => {
    const bundle = await pull({ shallow: EVERYTHING });
    expect(Object.keys(bundle.revisions)).toEqual(['changelog', 'manifest']);
    expect(bundle.revisions.changelog).toEqual(nodes);
    expect(bundle.changegroup).toMatchObject({ changesetCount: 3, treeManifest: false });
    expect(bundle['phase-heads'].heads).toEqual([{ phase: 0, node: nodes[2] }]);
    expect(bundle.bookmarks.bookmarks).toEqual(new Map([['märk,1', nodes[2]]]));
  });

  test('shallow patterns decide which files come with the bundle', async () => {
    expect(files(await pull({ shallow: { include: [], exclude: ['.hgtags', 'a'] } }))).toEqual([
      'file .hgtags',
      'file a',
    ]);
    const include = ['many', 'big', 'path:odd'];
    expect(files(await pull({ shallow: { include, exclude: [] } }))).toEqual(['file .hgtags', 'file a', 'file empty']);
    await expect(pull({ shallow: { include: ['*.{c,h}'], exclude: [] } })).rejects.toThrow('contains a comma');
  });

  test('a full bundle has every file', async () => {
    expect(files(await pull({}))).toEqual(keys.map(({ path }) => `file ${path}`));
  });

  test('common changesets are left out of a bundle', async () => {
    expect((await pull({ common: [nodes[1]] })).revisions.changelog).toEqual([nodes[2]]);
    const nothingNew = await pull({ common: [nodes[2]] });
    expect(Object.keys(nothingNew)).toEqual(['revisions', 'bookmarks', 'phase-heads']);
    expect((await pull({ heads: [] })).revisions).toEqual({});
  });

  test('sections and deltas that are left unread are skipped', async () => {
    const seen = [];
    for await (const part of peer.getBundle({ heads: [nodes[2]], common: [] }, listen())) {
      seen.push(part.type);
      for await (const section of part.sections ?? []) {
        for await (const _ of section.deltas) break;
        if (seen.push(section.kind) === 4) break;
      }
    }
    expect(seen).toEqual(['changegroup', 'changelog', 'manifest', 'file', 'bookmarks', 'phase-heads']);
  });

  test('files arrive in order, and the connection serves again', async () => {
    const connections = sandbox.connections();
    const fetched = (await collect(peer.getFiles(keys, listen()))).flat();
    expect(fetched.map(({ key }) => key)).toEqual(keys);
    for (const { key, blob } of fetched) {
      const onDisk = fs.readFileSync(Buffer.from(`${sandbox.path('mono')}/${key.path}`, 'latin1'));
      expect(blobContents(blob).equals(onDisk), key.path).toBe(true);
    }
    expect(await collect(peer.getFiles([], listen()))).toEqual([]);
    expect(await peer.heads(listen())).toEqual([nodes[2]]);
    expect(sandbox.connections()).toBe(connections);
  });

  test('calls that overlap share one iterator of keys, and leaving one does not close it', async () => {
    const small = keys.filter(({ path }) => path !== 'big');
    let taken = 0;
    const shared = (function* () {
      while (taken < 4000) yield small[taken++ % small.length];
    })();
    for await (const _ of peer.getFiles(shared, listen())) break;
    const left = 4000 - taken;
    expect(left).toBeGreaterThan(2000);
    const shares = await Promise.all([0, 1].map(() => collect(peer.getFiles(shared, listen()))));
    expect(shares.flat(2)).toHaveLength(left);
  });

  test('an abort ends its own call alone', async () => {
    const context = listen();
    const fetch = async () => {
      for await (const _ of peer.getFiles(Array(5000).fill(keys[1]), context)) context.abort();
    };
    await expect(fetch()).rejects.toMatchObject({ code: 'interrupted' });
    await expect(peer.heads(context)).rejects.toMatchObject({ code: 'interrupted' });
    expect(await peer.heads(listen())).toEqual([nodes[2]]);
  });

  test('a file that the server lacks is a refusal', async () => {
    const fetch = collect(peer.getFiles([{ path: 'a', node: UNKNOWN }], listen()));
    await expect(fetch).rejects.toMatchObject({ code: 'remote' });
  });

  test.each([
    { path: 'a\nheads', node: UNKNOWN },
    { path: 'a', node: NULL_NODE },
  ])('$path@$node is never sent', async (key) => {
    await expect(collect(peer.getFiles([key], listen()))).rejects.toMatchObject({ code: 'input' });
  });

  const stream = async (shallow) => {
    using clone = await peer.streamClone(shallow, listen());
    const entries = new Map();
    for await (const { name, chunks } of clone.entries) entries.set(name, Buffer.concat(await collect(chunks)));
    expect([clone.fileCount, clone.byteCount]).toEqual([entries.size, Buffer.concat([...entries.values()]).length]);
    return entries;
  };

  test('a full stream has the revlogs as they are on disk, named as in fncache', async () => {
    expect(peer.streamOffer({ shallow: false }).requirements).toContain('generaldelta');
    const entries = await stream(undefined);
    const fncache = fs.readFileSync(sandbox.path('mono/.hg/store/fncache'), 'latin1').trimEnd().split('\n');
    expect([...entries.keys()].sort()).toEqual([...smallChangelogFiles(), '00manifest.i', ...fncache].sort());
    expect(entries.get('data/big.d').equals(fs.readFileSync(sandbox.path('mono/.hg/store/data/big.d')))).toBe(true);
  });

  test('a shallow stream clone works over ssh only', async () => {
    expect(peer.streamOffer({ shallow: true }).possible).toBe(!server);
    const names = await stream({ include: [], exclude: ['.hgtags'] }).then(
      (entries) => [...entries.keys()],
      (error) => error.code,
    );
    expect(names).toEqual(server ? 'remote' : ['data/.hgtags.i', '00manifest.i', ...smallChangelogFiles()]);
  });

  test('a closed peer refuses calls', async () => {
    await peer.close();
    await expect(peer.heads(listen())).rejects.toMatchObject({ code: 'state' });
  });
});
