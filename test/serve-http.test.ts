import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { cacheFiles, manyFiles, noise, readTree, Sandbox, startHttpServer } from './support/index.ts';
import { isAlive } from './support/processes.ts';
import { startNginx } from './support/servers/nginx.ts';
import { configure, copyServer, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const PUSH = { method: 'POST', headers: { 'Content-Type': 'application/mercurial-0.1' } };
const PUSHKEY = '/?cmd=pushkey&namespace=bookmarks&key=mark&old=&new=';

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'files', manyFiles(400));
});

/** `fetch` would tidy the path up. */
async function ask(port, path, { body, ...options } = {}) {
  const [response] = await once(
    http.request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(body),
    'response',
  );
  return {
    status: response.statusCode,
    headers: response.headers,
    text: Buffer.concat(await response.toArray()).toString(),
  };
}

async function serve(...args) {
  const running = box.startShoal('.', 'serve', '-p0', ...args);
  const [, host, port] = await vi.waitUntil(() => /bound to (\S+):(\d+)/.exec(running.output.stdout), {
    timeout: 30_000,
  });
  const stop = () => running.child.kill() && running.ended;
  return { ...running, host, port, url: `http://${host}:${port}`, [Symbol.asyncDispose]: stop };
}

test('a folder of repositories is served on loopback, and nothing outside it', async () => {
  fs.mkdirSync(box.path('folder/team'), { recursive: true });
  fs.mkdirSync(box.path('folder/disguised'));
  copyServer(box, 'mono', 'folder/team/a b');
  copyServer(box, 'mono', 'folder-next-door');
  fs.symlinkSync(box.path('folder-next-door'), box.path('folder/link'));
  fs.symlinkSync(box.path('mono/.hg'), box.path('folder/disguised/.hg'));
  await using server = await serve('--prefix', 'hg', 'folder');
  expect(server.host).toBe('127.0.0.1');
  box.shoal('.', 'clone', `${server.url}/hg/team/a%20b`, 'from-folder');
  expect(readTree(box.path('from-folder'))).toEqual(readTree(box.path('mono')));
  const outside = [
    '',
    'hg',
    'team/a%20b',
    'hg/../mono',
    'hg/%2e%2e/mono',
    'hg/..%2fmono',
    'hg/team%2f..%2f..%2fmono',
    'hg/link',
    'hg/disguised',
    'hg/team/a%20b/.hg',
    'hg/%00',
    `hg/${'x'.repeat(5000)}`,
  ];
  for (const path of outside)
    expect([path, (await ask(server.port, `/${path}?cmd=heads`)).status]).toEqual([path, 404]);
});

describe('a push', () => {
  const status = async (server, headers = {}) =>
    (await ask(server.port, PUSHKEY, { ...PUSH, headers: { ...PUSH.headers, ...headers } })).status;

  test('is refused by default, by both clients with the reason', async () => {
    await using server = await startHttpServer(box, 'mono');
    box.shoal('.', 'clone', server.url, 'refused');
    box.write('refused/new', noise(300_000));
    box.shoal('refused', 'commit', '-Am', 'new');
    for (const { stderr } of [box.tryShoal('refused', 'push'), box.tryHg('refused', 'push')])
      expect(stderr).toContain('push not authorized');
  });

  test('takes a user’s name only from a trusted proxy', async () => {
    const config = ['web.allow-push=ann'];
    await using direct = await startHttpServer(box, 'mono', { config: [...config, 'shoal.trustedproxies=10.0.0.0/8'] });
    await using proxied = await startHttpServer(box, 'mono', {
      config: [...config, 'shoal.trustedproxies=127.0.0.0/8'],
    });
    const as = (user) => ({ 'X-Remote-User': user });
    expect([
      await status(direct, as('ann')),
      await status(proxied),
      await status(proxied, as('bob')),
      await status(proxied, as('ann')),
    ]).toEqual([403, 403, 403, 200]);
  });

  test('cannot come from a web page, or hide in a batch', async () => {
    await using server = await startHttpServer(box, 'mono', { config: ['web.allow-push=*'] });
    expect((await ask(server.port, PUSHKEY)).status).toBe(405);
    expect(await status(server, { 'Content-Type': 'text/plain' })).toBe(415);
    expect((await ask(server.port, '/?cmd=batch&cmds=pushkey+namespace%3Dbookmarks')).status).toBe(405);
  });
});

test('limits hold, bad requests are named, and all of it is logged and counted', async () => {
  await using server = await serve(
    '-R',
    'mono',
    '--config=web.allow-push=*',
    '--config=shoal.maxpush=1k',
    '--config=shoal.serveridle=1',
  );
  const { port } = server;
  expect(await ask(port, '/healthz')).toMatchObject({ status: 200, text: 'ok\n' });
  expect((await ask(port, '/?cmd=unbundle', { ...PUSH, body: noise(5000) })).status).toBe(413);
  expect((await ask(port, '/?cmd=heads', { method: 'POST', headers: { 'X-HgArgs-Post': 1e9 } })).status).toBe(413);
  expect((await ask(port, '/?cmd=invented')).status).toBe(400);
  expect((await ask(port, `/?cmd=batch&cmds=${'heads+;'.repeat(10_001)}`)).text).toBe(
    'a batch may have 10000 commands at most',
  );
  expect((await ask(port, '/?cmd=known&nodes=zz')).text).toBe('"zz" is not a node');
  const missing = await ask(
    port,
    `/?cmd=shoal_packs&epoch=0&files=${Buffer.from(`\0\0\0\x01x${'n'.repeat(20)}`).toString('base64url')}`,
  );
  expect([missing.text, missing.headers['cache-control']]).toEqual([
    'no such file revision: x@6e6e6e6e6e6e',
    'no-store',
  ]);
  await once(net.connect(port, '127.0.0.1').resume(), 'close');
  const { text } = await ask(port, '/metrics');
  expect(text).toMatch(/^shoal_requests_total{command="unbundle",status="413"} 1$/m);
  expect(text).not.toContain('invented');
  const entries = server.output.stdout
    .split('\n')
    .slice(1, -1)
    .map((line) => JSON.parse(line));
  expect(entries).toContainEqual(
    expect.objectContaining({ level: 'warn', command: 'known', error: '"zz" is not a node' }),
  );
});

test('a stop lets the push that is under way finish', async () => {
  copyServer(
    box,
    'mono',
    'stopping',
    'web.allow-push=*',
    'hooks.pretxnchangegroup=touch ../begun; until [ -e ../go ]; do sleep 0.05; done',
  );
  const server = await serve('stopping');
  box.shoal('.', 'clone', server.url, 'last');
  box.write('last/new', 'new');
  box.shoal('last', 'commit', '-Am', 'last');
  const push = box.startShoal('last', 'push');
  await vi.waitUntil(() => fs.existsSync(box.path('begun')), { timeout: 30_000 });
  server.child.kill();
  await vi.waitUntil(() => server.output.stdout.includes('stopping"'), { timeout: 30_000 });
  await expect(ask(server.port, '/healthz')).rejects.toThrow('ECONNREFUSED');
  box.write('go', '');
  expect((await push.ended).stdout).toContain('remote: added 1 changesets');
  expect((await server.ended).status).toBe(0);
  expect(box.hg('stopping', 'tip', '-T{desc}')).toBe('last');
});

test('--daemon returns once the server listens, or with the reason why it cannot', async () => {
  const [, port] = /:(\d+)\)/.exec(
    box.shoal('.', '--cwd', 'mono', 'serve', '-d', '-p0', '--pid-file', '../pid', '-A', '../log'),
  );
  const pid = Number(box.read('pid'));
  try {
    expect((await ask(port, '/healthz')).status).toBe(200);
    expect(box.tryShoal('mono', 'serve', '-d', '-p', port)).toMatchObject({
      status: 255,
      stderr: expect.stringContaining(`cannot start server at '127.0.0.1:${port}'`),
    });
  } finally {
    process.kill(pid);
  }
  await vi.waitUntil(() => !isAlive(box, pid), { timeout: 30_000 });
  expect(box.read('log')).toContain('"msg":"stopped"');
});

test('--print-url prints just the URL, and --errorlog takes just the failures', async () => {
  const url = box.shoal('mono', 'serve', '-d', '-p0', '--print-url', '--pid-file', '../pid', '-E', '../errors');
  const pid = Number(box.read('pid'));
  try {
    const [, port] = /^http:\/\/127\.0\.0\.1:(\d+)\/\n$/.exec(url);
    await ask(port, '/healthz');
    await ask(port, '/?cmd=nosuch');
  } finally {
    process.kill(pid);
  }
  await vi.waitUntil(() => !isAlive(box, pid), { timeout: 30_000 });
  expect(box.read('errors').match(/"msg":"[^"]*"/g)).toEqual(['"msg":"request failed"']);
});

test('LFS objects go up and down with both clients, and a wrong one is not kept', async () => {
  const lfs = (name) => [
    '--config=extensions.lfs=',
    '--config=lfs.threshold=1000',
    `--config=lfs.usercache=${box.path(`${name}-lfs`)}`,
  ];
  copyServer(box, 'mono', 'large', 'web.allow-push=*');
  await using server = await startHttpServer(box, 'large');
  for (const [i, tool] of ['hg', 'shoal'].entries()) {
    box[tool]('.', 'clone', ...lfs(tool), server.url, `large-${tool}`);
    box.write(`large-${tool}/${tool}.bin`, noise(200_000, i + 1));
    box[tool](`large-${tool}`, 'commit', ...lfs(tool), '-Am', tool);
    box[tool](`large-${tool}`, 'push', ...lfs(tool));
  }
  box.hg('large-hg', 'pull', '-u', ...lfs('hg'));
  expect(readTree(box.path('large-hg'))).toEqual(readTree(box.path('large-shoal')));
  box.shoal('.', 'clone', ...lfs('local'), 'large', 'large-local');
  expect(readTree(box.path('large-local'))).toEqual(readTree(box.path('large-shoal')));

  const oid = createHash('sha256').update('right').digest('hex');
  expect((await ask(server.port, `/.hg/lfs/objects/${oid}`, { method: 'PUT', body: 'wrong' })).status).toBe(422);
  const batch = (body) => ask(server.port, '/.git/info/lfs/objects/batch', { method: 'POST', body });
  const { text } = await batch(
    JSON.stringify({
      operation: 'download',
      objects: [
        { oid, size: 5 },
        { oid: '../x', size: 1 },
      ],
    }),
  );
  expect(JSON.parse(text).objects.map(({ error }) => error.code)).toEqual([404, 422]);
  expect((await batch('{')).status).toBe(422);
  expect(cacheFiles(box.path('large/.hg/store/lfs'))).toHaveLength(2);
});

describe('through nginx', () => {
  let server, nginx;
  let serial = 0;
  beforeAll(async () => {
    copyServer(box, 'mono', 'proxied', 'web.allow-push=ann', 'web.push_ssl=true', 'shoal.trustedproxies=127.0.0.1');
    server = await startHttpServer(box, 'proxied');
    nginx = await startNginx(box, server.port);
    fs.appendFileSync(box.hgrc, `[web]\ncacerts = ${nginx.cert}\n`);
  });
  afterAll(() => Promise.all([nginx, server].map((running) => running?.[Symbol.asyncDispose]())));
  const count = (command) => server.commands().filter((name) => name === command).length;
  /** Returns how many pack requests reached the server. */
  const clone = (...flags) => {
    const [name, before] = [`behind${++serial}`, count('shoal_packs')];
    box.shoal('.', 'clone', ...ownCacheFlags(box, name), ...flags, nginx.urlFor('bob'), name);
    if (flags.length === 0) expect(readTree(box.path(name))).toEqual(readTree(box.path('proxied')));
    return count('shoal_packs') - before;
  };

  test('a second clone takes its files from the proxy, and one of a later revision most of them', () => {
    expect(clone()).toBeGreaterThan(3);
    expect(clone()).toBe(0);
    box.commit('proxied', 'one more', { 'd0/first': 'shifts all the others\n' });
    expect(clone()).toBe(1);
  });

  test('what has rotted in the proxy comes from the server', () => {
    const file = cacheFiles(nginx.cache).map((name) => `${nginx.cache}/${name}`);
    for (const name of file)
      fs.writeFileSync(name, fs.readFileSync(name).fill(7, fs.statSync(name).size - 90, fs.statSync(name).size - 70));
    expect(clone()).toBe(0);
  });

  test('only the user whom nginx names may push', () => {
    box.write('behind3/new', 'new');
    box.shoal('behind3', 'commit', '-Am', 'new');
    expect(box.tryShoal('behind3', 'push', nginx.urlFor('bob')).stderr).toContain('push not authorized');
    box.hg('behind3', 'push', nginx.urlFor('ann'));
    box.hg('proxied', 'update');
    expect(box.read('proxied/new')).toBe('new');
  });

  test('after a censor, and for a private repository, the proxy answers nothing', () => {
    box.commit('proxied', 'clean up', { 'd1/f1': 'clean\n' });
    box.shoal('proxied', 'censor', '-r0', 'd1/f1');
    configure(box, 'proxied', 'web.allow_read=bob');
    const all = clone();
    expect([all > 3, clone()]).toEqual([true, all]);
    expect(box.tryShoal('.', 'identify', nginx.urlFor('ann')).stderr).toContain('read not authorized');
  });
});
