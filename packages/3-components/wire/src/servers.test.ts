import { Sandbox, smallChangelogFiles, startHttpServer } from '@shoal/test';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { collect, fileKeys, listen, open, unpack } from '../test/client.ts';

const sandbox = new Sandbox();
const SHALLOW = { include: [], exclude: ['b'] };
let nodes = [];

beforeAll(() => {
  sandbox.initServer('repo');
  sandbox.commit('repo', 'one', { a: '1\n', b: '1\n' });
  sandbox.commit('repo', 'two', { a: '1\n2\n', b: '1\n2\n' });
  sandbox.hg('repo', 'bookmark', 'mark');
  nodes = sandbox.hg('repo', 'log', '-r', 'all()', '-T', '{node} ').trim().split(' ');
});
afterAll(() => sandbox[Symbol.dispose]());

function serveWith(hgrc) {
  sandbox.write('repo/.hg/hgrc', `[remotefilelog]\nserver = True\n${hgrc}\n`);
  return open(sandbox, 'ssh://server/repo');
}

async function pullAll(peer, common = []) {
  return unpack(peer.getBundle({ heads: await peer.heads(listen()), common, shallow: SHALLOW }, listen()));
}

test('a server without bundle2 sends a shallow changegroup 01, on both transports', async () => {
  await using ssh = await serveWith('[experimental]\nbundle2-advertise = False\n[phases]\npublish = False');
  await using server = await startHttpServer(sandbox, 'repo');
  await using http = await open(sandbox, server.url);
  for (const peer of [ssh, http]) {
    const bundle = await pullAll(peer);
    expect(bundle.changegroup.version).toBe('01');
    expect(Object.keys(bundle.revisions)).toEqual(['changelog', 'manifest', 'file b']);
    expect(bundle.bookmarks.bookmarks).toEqual(new Map([['mark', nodes[1]]]));
    expect(bundle.listkeys).toMatchObject({ namespace: 'phases', keys: new Map([[nodes[0], '1']]) });
    expect((await pullAll(peer, [nodes[1]])).changegroup).toBeUndefined();
  }
  expect(server.commands().slice(0, 3)).toEqual(['capabilities', 'heads', 'getbundle']);
});

test('a server that wants bundle2 but does not offer it refuses, on both transports', async () => {
  await using ssh = await serveWith('[experimental]\nbundle2-advertise = False\n[server]\nbundle1 = False');
  await using server = await startHttpServer(sandbox, 'repo');
  await using http = await open(sandbox, server.url);
  for (const peer of [ssh, http]) {
    const message = expect.stringContaining('incompatible Mercurial client; bundle2 required');
    await expect(pullAll(peer)).rejects.toMatchObject({ code: 'remote', message });
  }
});

test('a server with old-style phases lists them in the bundle', async () => {
  await using peer = await serveWith('[devel]\nlegacy.exchange = phases');
  expect((await pullAll(peer)).listkeys.keys.get('publishing')).toBe('True');
});

test('a server without remotefilelog sends every file', async () => {
  await using peer = await serveWith('server = False');
  expect(peer.capabilities.remotefilelog).toBe(false);
  expect(Object.keys((await pullAll(peer)).revisions)).toEqual(['changelog', 'manifest', 'file a', 'file b']);
  using clone = await peer.streamClone(SHALLOW, listen());
  expect(clone.fileCount).toBe(3 + smallChangelogFiles().length);
  expect(() => peer.getFiles([], listen())).toThrow("does not support the 'x_rfl_getfile' capability");
});

test('an abort in a bundle keeps its message and hint', async () => {
  await using peer = await serveWith('[server]\ndisablefullbundle = True');
  await expect(pullAll(peer)).rejects.toMatchObject({
    code: 'remote',
    message: 'remote error: server has pull-based clones disabled',
    hint: 'remove --pull if specified or upgrade Mercurial',
  });
});

test('a server that fails in the middle of a changegroup interrupts it', async () => {
  const crash = 'def crash(*a, **k):\n    raise ValueError("disk on fire")\n';
  sandbox.write('late.py', `from mercurial import changegroup\n${crash}changegroup.cgpacker.generatefiles = crash\n`);
  sandbox.write('repo/.hg/hgrc', `[extensions]\nlate = ${sandbox.path('late.py')}\n`);
  await using server = await startHttpServer(sandbox, 'repo', { config: ['server.compressionengines=none'] });
  await using ssh = await open(sandbox, 'ssh://server/repo');
  await using http = await open(sandbox, server.url);
  for (const peer of [ssh, http]) {
    await expect(pullAll(peer)).rejects.toMatchObject({
      code: 'remote',
      message: 'remote error: unexpected error: disk on fire',
    });
  }
});

test('a server with server.uncompressed off offers no stream', async () => {
  await using peer = await serveWith('[server]\nuncompressed = False');
  expect(peer.streamOffer({ shallow: true })).toMatchObject({ possible: false });
  await expect(peer.streamClone(SHALLOW, listen())).rejects.toThrow('cannot make a stream clone');
});

test('a server with secret changesets hides them, and offers no stream unless it allows that', async () => {
  sandbox.initServer('secret');
  sandbox.commit('secret', 'hidden', { a: '' }, '--secret');
  await using peer = await open(sandbox, 'ssh://server/secret');
  expect(await peer.heads(listen())).toEqual([]);
  expect(peer.streamOffer({ shallow: true })).toMatchObject({ possible: false });

  sandbox.write('secret/.hg/hgrc', '[server]\nuncompressedallowsecret = True\n');
  await using lax = await open(sandbox, 'ssh://server/secret');
  using clone = await lax.streamClone(undefined, listen());
  expect(clone.fileCount).toBe(2 + smallChangelogFiles().length);
});

test('a tree-manifest server sends changegroup 03 with a section for each folder', async () => {
  sandbox.initServer('trees', '--config', 'experimental.treemanifest=1');
  sandbox.commit('trees', 'one', { 'd/e/f': '1', b: '2' });
  await using peer = await open(sandbox, 'ssh://server/trees');
  const bundle = await pullAll(peer);
  expect(bundle.changegroup).toMatchObject({ version: '03', treeManifest: true });
  expect(Object.keys(bundle.revisions)).toEqual(['changelog', 'manifest', 'tree d', 'tree d/e', 'file b']);
});

test('a file whose name is not ASCII can be fetched, or else is matched by a pattern that brings it whole', async () => {
  sandbox.initServer('names');
  sandbox.commit('names', 'one', { a: '1', 'd/é': '2' });
  const [, key] = fileKeys(sandbox, 'names');
  await using server = await startHttpServer(sandbox, 'names');
  await using ssh = await open(sandbox, 'ssh://server/names');
  await using http = await open(sandbox, server.url);
  expect(await ssh.unfetchablePatterns(listen())).toEqual([]);
  for (const peer of [ssh, http]) {
    const exclude = await peer.unfetchablePatterns(listen());
    const request = { heads: await peer.heads(listen()), common: [], shallow: { include: [], exclude } };
    const whole = Object.keys((await unpack(peer.getBundle(request, listen()))).revisions).slice(2);
    const fetched = await collect(peer.getFiles([key], listen())).then(
      ({ length }) => length,
      ({ hint }) => hint,
    );
    expect([whole, fetched]).toEqual(
      exclude.length > 0 ? [[`file ${key.path}`], expect.stringContaining('not ASCII')] : [[], 1],
    );
  }
});

test('an empty server sends nothing, and over ssh shows new changesets only after a refresh', async () => {
  await using peer = await open(sandbox, sandbox.initServer('growing'));
  expect((await pullAll(peer)).revisions).toEqual({});
  sandbox.commit('growing', 'one', { a: '' });
  expect(await peer.heads(listen())).toEqual([]);
  peer.refresh();
  expect(await peer.heads(listen())).toHaveLength(1);
});
