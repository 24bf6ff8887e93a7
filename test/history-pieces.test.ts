import { hash } from 'node:crypto';
import fs from 'node:fs';
import { encodeExtents, parseListing } from '@shoal/wire';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { cacheFiles, noise, Sandbox, startHttpServer } from './support/index.ts';
import { startNginx } from './support/servers/nginx.ts';
import { relay, startWebServer } from './support/servers/web.ts';
import { configure, emptyCacheFlags } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
const HISTORY = ['00changelog.i', '00changelog.d', '00manifest.i'];
let server;
let serial = 0;

/** A message that does not compress makes the changelog large at little cost. */
function commitLarge(repo, size, seed, files) {
  box.write('message', noise(size, seed).toString('base64'));
  for (const [path, text] of Object.entries(files)) box.write(`${repo}/${path}`, text);
  box.hg(repo, 'commit', '-A', '-l', box.path('message'), '-d', '0 0');
}

beforeAll(async () => {
  fs.mkdirSync(box.path('served'));
  box.initServer('served/trees', '--config', 'experimental.treemanifest=true');
  const folders = Array.from({ length: 420 }, (_, i) => [`top${i % 7}/${hash('sha1', `${i}`).slice(0, 12)}/f`, `${i}`]);
  commitLarge('served/trees', 2_600_000, 1, { ...Object.fromEntries(folders), '.hgtags': '' });
  configure(box, 'served/trees', 'web.allow-push=ann', 'shoal.trustedproxies=127.0.0.1');
  server = await startHttpServer(box, 'served/trees');
});
afterAll(async () => {
  await server?.[Symbol.asyncDispose]();
  box[Symbol.dispose]();
});

const cloneWords = (url, name, ...flags) => ['clone', '-U', ...emptyCacheFlags(box), ...flags, url, name];
const requests = () => (server.log().match(/^\{.*"command".*$/gm) ?? []).map((line) => JSON.parse(line));

function expectSameHistory(clone) {
  const digests = (repo) => {
    const trees = cacheFiles(box.path(repo, '.hg/store/meta')).map((name) => `meta/${name}`);
    return [...HISTORY, ...trees].map((name) => hash('sha1', fs.readFileSync(box.path(repo, '.hg/store', name))));
  };
  expect(digests(clone)).toEqual(digests('served/trees'));
  expect(fs.existsSync(box.path(clone, '.hg/shoal/download-1'))).toBe(false);
}

async function listing() {
  const text = await (await fetch(`${server.url}?cmd=shoal_history&shallow=1`)).text();
  return parseListing(text.slice(text.indexOf('\n') + 1));
}

async function askForPiece({ digest, extents }) {
  const reply = await fetch(`${server.url}?cmd=shoal_piece&digest=${digest}&extents=${encodeExtents(extents)}`);
  const body = Buffer.from(await reply.arrayBuffer());
  return { caching: reply.headers.get('cache-control'), isWhole: hash('sha256', body) === digest, body };
}

describe('through nginx', () => {
  let nginx;
  beforeAll(async () => {
    nginx = await startNginx(box, server.port);
    fs.appendFileSync(box.hgrc, `[web]\ncacerts = ${nginx.cert}\n`);
  });
  afterAll(() => nginx?.[Symbol.asyncDispose]());

  /** Returns what reached the server. */
  function clone() {
    const [name, before] = [`behind${++serial}`, requests().length];
    expect(box.tryShoal('.', ...cloneWords(nginx.urlFor('bob'), name))).toMatchObject({ status: 0, stderr: '' });
    expectSameHistory(name);
    const seen = requests().slice(before);
    return {
      requests: seen.length,
      pieces: seen.filter(({ command }) => command === 'shoal_piece').length,
      bytes: seen.reduce((sum, { bytes }) => sum + bytes, 0),
    };
  }

  test('a second clone costs the server a few hundred bytes, and one after a push only the tail', () => {
    const [first, second] = [clone(), clone()];
    expect(first.bytes).toBeGreaterThan(2_600_000);
    expect(second).toMatchObject({ pieces: 0, requests: 5 });
    expect(second.bytes).toBeLessThan(1000);
    box.shoal('.', 'clone', ...emptyCacheFlags(box), 'ssh://server/served/trees', 'pusher', '-U');
    box.write('pusher/top3/new/f', 'new');
    box.hg('pusher', 'debugsetparents', 'tip');
    box.hg('pusher', 'debugrebuilddirstate');
    box.shoal('pusher', 'commit', '-Am', 'new', 'top3/new/f');
    box.shoal('pusher', 'push', nginx.urlFor('ann'));
    const third = clone();
    expect(third.pieces).toBeLessThan(6);
    expect(third.bytes).toBeLessThan(first.bytes / 25);
    expect(clone().pieces).toBe(0);
  });

  test('after a strip, new bytes in the same place are other pieces', () => {
    commitLarge('served/trees', 2_000_000, 2, { a: 'a' });
    clone();
    box.hg('served/trees', '--config', 'extensions.strip=', 'strip', '--no-backup', 'tip');
    commitLarge('served/trees', 2_000_000, 3, { a: 'a' });
    expect(clone().bytes).toBeLessThan(2_700_000);
  });

  test('a piece that has rotted in the proxy comes from the server', () => {
    for (const name of cacheFiles(nginx.cache)) {
      const bytes = fs.readFileSync(`${nginx.cache}/${name}`);
      if (bytes.length > 1 << 20) fs.writeFileSync(`${nginx.cache}/${name}`, bytes.fill(7, 9000, 9020));
    }
    expect(clone().pieces).toBe(2);
  });
});

describe('over a bad connection', () => {
  const isLarge = ({ url }) => url.includes('shoal_piece') && parseInt(sizeIn(url), 16) > 1 << 20;
  const sizeIn = (url) =>
    Buffer.from(/extents=([\w-]+)/.exec(url)[1], 'base64url')
      .toString('hex')
      .slice(-8);

  test('a piece that is cut short is asked for again, and one that never comes gives way to the stream', async () => {
    let cuts = 1;
    await using proxy = await startWebServer((request, response) =>
      relay(server.port, request, response, (body) =>
        isLarge(request) && cuts-- > 0
          ? response.write(body.subarray(0, 5000), () => response.destroy())
          : response.end(body),
      ),
    );
    expect(await box.startShoal('.', ...cloneWords(proxy.url, 'cut')).ended).toMatchObject({ status: 0, stderr: '' });
    expect(proxy.requests.filter(isLarge)).toHaveLength(3);
    expectSameHistory('cut');

    proxy.handler = (request, response) =>
      isLarge(request) ? response.writeHead(404).end() : relay(server.port, request, response);
    expect(await box.startShoal('.', ...cloneWords(proxy.url, 'fallen')).ended).toMatchObject({
      status: 0,
      stderr: 'warning: HTTP Error 404: Not Found; falling back to one stream\n',
    });
    expectSameHistory('fallen');
  });

  test('a clone that was killed keeps the pieces that it had', async () => {
    const [first, second] = (await listing()).filter(({ extents }) => extents[0].size > 1 << 20);
    await using proxy = await startWebServer(
      (request, response) => request.url.includes(second.digest) || relay(server.port, request, response),
    );
    const words = cloneWords(proxy.url, 'killed');
    const running = box.startShoal('.', ...words);
    const partial = box.path('killed/.hg/shoal/download-1', hash('sha1', '00changelog.d'));
    await vi.waitUntil(() => fs.statSync(partial, { throwIfNoEntry: false })?.size === 2 << 20, { timeout: 60_000 });
    running.child.kill('SIGKILL');
    await running.ended;
    proxy.handler = (request, response) => relay(server.port, request, response);
    expect(await box.startShoal('.', ...words).ended).toMatchObject({ status: 0 });
    expect(proxy.requests.filter(({ url }) => url.includes(first.digest))).toHaveLength(1);
    expectSameHistory('killed');
  });
});

test('a full clone comes in pieces too, and after a censor none of them has the text', () => {
  box.commit('served/trees', 'leak', { key: 'hunter2' });
  box.commit('served/trees', 'clean up', { key: 'nothing' });
  const cloneKey = (name) => {
    box.shoal('.', ...cloneWords(server.url, name, '--no-shallow'));
    return box.read(`${name}/.hg/store/data/key.i`);
  };
  const streams = server.commands().filter((name) => name.startsWith('stream_out')).length;
  expect(cloneKey('full')).toContain('hunter2');
  expect(box.hg('full', 'verify')).toContain('checked');
  box.shoal('served/trees', 'censor', '-r', 'tip^', 'key');
  expect(cloneKey('censored')).not.toContain('hunter2');
  expect(server.commands().filter((name) => name.startsWith('stream_out'))).toHaveLength(streams);
});

test('a piece is served only for its digest, of committed and public history, and to those who may read', async () => {
  const piece = (await listing()).find(({ extents }) => extents[0].name === '00changelog.d');
  expect(await askForPiece(piece)).toMatchObject({ isWhole: true, caching: 'public, max-age=31536000, immutable' });
  const refused = { isWhole: false, caching: 'no-store' };
  expect(await askForPiece({ ...piece, digest: '0'.repeat(64) })).toMatchObject(refused);
  const hgrc = fs.readFileSync(box.path('served/trees/.hg/hgrc'));
  for (const name of ['../hgrc', 'data/../../hgrc', 'meta/../../hgrc.i']) {
    const extents = [{ name, offset: 0, size: hgrc.length }];
    expect(await askForPiece({ digest: hash('sha256', hgrc), extents })).toMatchObject(refused);
  }

  box.write('served/trees/.hg/store/journal', '00changelog.d\x00100\n');
  expect(await askForPiece(piece)).toMatchObject(refused);
  fs.rmSync(box.path('served/trees/.hg/store/journal'));

  box.commit('served/trees', 'hush', { hush: 'hush' }, '--secret');
  expect(await askForPiece(piece)).toMatchObject(refused);
  expect(await (await fetch(`${server.url}?cmd=shoal_history`)).text()).toContain('has secret changesets');
  box.hg('served/trees', 'phase', '--draft', 'tip');

  configure(box, 'served/trees', 'web.allow_read=bob');
  expect((await askForPiece(piece)).body.toString()).toBe('read not authorized\n');
  const url = `${server.url}?cmd=shoal_piece&digest=${piece.digest}&extents=${encodeExtents(piece.extents)}`;
  const allowed = await fetch(url, { headers: { 'X-Remote-User': 'bob' } });
  expect(allowed.headers.get('cache-control')).toBe('private, max-age=31536000, immutable');
  await allowed.arrayBuffer();
});
