import { hash } from 'node:crypto';
import fs from 'node:fs';
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { cacheFiles, isHg7, noise, readTree, Sandbox, startHttpServer } from './support/index.ts';
import { startWebServer } from './support/servers/web.ts';
import { configure, emptyCacheFlags } from './support/settings.ts';

const box = new Sandbox({ daemon: 'off' });
const SERVER = 'ssh://server/mono';
const FULL = '--no-shallow';
/** The words after each bundle's URL in a manifest, by the bundle's name. */
const words = {};
let web;
let serial = 0;

/** Serves the sandbox's bundles as a web server does, with ranges. `send` may tamper with a body. */
function serveBundle(request, response, send = (body) => response.end(body)) {
  const file = box.path('bundles', request.url.replace(/\?.*/, ''));
  if (!fs.existsSync(file)) return response.writeHead(404).end();
  const whole = fs.readFileSync(file);
  const etag = `"${hash('sha1', whole)}"`;
  const start = request.headers['if-range'] === etag ? Number(/\d+/.exec(request.headers.range)[0]) : undefined;
  const range = start !== undefined && { 'Content-Range': `bytes ${start}-${whole.length - 1}/${whole.length}` };
  response.writeHead(range ? 206 : 200, { ETag: etag, 'Content-Length': whole.length - (start ?? 0), ...range });
  send(whole.subarray(start));
}

function makeBundle(repo, name, ...command) {
  box.hg(repo, ...command, box.path('bundles', name));
  words[name] = `BUNDLESPEC=${box.hg(repo, 'debugbundle', '--spec', box.path('bundles', name)).trim()}`;
}

function makeShallowBundle(repo, name) {
  words[name] = box.shoal(repo, 'bundle', '--all', '--type', 'shallow', box.path('bundles', name)).trim();
}

/** Lists bundles by name, or by a whole line. */
function offer(...bundles) {
  const lines = bundles.map((name) => (name.includes('://') ? name : `${web.url}${name} ${words[name] ?? ''}`));
  box.write('mono/.hg/clonebundles.manifest', `${lines.join('\n')}\n`);
}

const logOf = (repo) =>
  box.hg(repo, 'log', '--hidden', '-r', 'sort(all(), node)', '-T', '{node} {phase} {tags} {bookmarks}\n');
const requested = () => web.requests.map(({ url }) => url.slice(1));
let served;

/** Clones, and checks that the clone has the server's history and files and nothing else. */
async function clone(flags = [], url = SERVER, name = `clone${++serial}`) {
  const result = await box.startShoalHere('.', 'clone', ...emptyCacheFlags(box), ...flags, url, name).ended;
  expect(result).toMatchObject({ status: 0 });
  expect(logOf(name)).toBe(served);
  expect(readTree(box.path(name))).toEqual(readTree(box.path('mono')));
  const filelogs = cacheFiles(box.path(name, '.hg/store/data')).filter((file) => file.endsWith('.i'));
  if (flags.includes(FULL)) box.hg(name, 'verify');
  else expect(filelogs).toEqual(['~2ehgtags.i']);
  expect(fs.existsSync(box.path(name, '.hg/shoal/download-1'))).toBe(false);
  return { ...result, name };
}

async function expectUsed(flags, url) {
  const { stdout, stderr } = await clone(flags, url);
  expect([stdout, stderr]).toEqual([expect.stringContaining('finished applying clone bundle'), '']);
  expect(stdout).toMatch(/searching for changes.*added 1 changesets/s);
  return stdout;
}

beforeAll(async () => {
  fs.mkdirSync(box.path('bundles'));
  box.initServer('mono');
  configure(box, 'mono', 'extensions.clonebundles=', 'phases.publish=false');
  box.commit('mono', 'first', { '.github/ci': 'ci', 'odd.d/small': 'one', large: noise(300_000) });
  box.hg('mono', 'tag', 'v1');
  box.commit('mono', 'second', { 'odd.d/small': 'two' });
  box.commit('mono', 'stripped later', { gone: 'gone' });
  for (const type of ['gzip-v2', 'zstd-v2', 'bzip2-v1', 'none-v2;stream=v2'])
    makeBundle('mono', type.replace(/.*;/, '').replace(/-.*|=/, ''), 'bundle', '--all', '--type', type);
  makeBundle('mono', 'packed', 'debugcreatestreamclonebundle');
  makeShallowBundle('mono', 'shallow');
  box.hg('mono', '--config', 'extensions.strip=', 'strip', '--no-backup', 'tip');
  box.commit('mono', 'after the bundles', { later: 'later' });
  box.hg('mono', 'phase', '--public', '1');
  box.hg('mono', 'bookmark', '--inactive', 'mark');
  served = logOf('mono');
  box.initServer('other', '--config', 'experimental.treemanifest=true');
  box.commit('other', 'unrelated', { 'a/b': 'b' });
  makeShallowBundle('other', 'other');
  web = await startWebServer(serveBundle);
});
beforeEach(() => {
  web.handler = serveBundle;
  web.requests.length = 0;
});
afterAll(async () => {
  await web?.[Symbol.asyncDispose]();
  box[Symbol.dispose]();
});

test.each(['zstd', 'bzip2', 'packed', 'streamv2'])('a full clone starts from a %s bundle', async (name) => {
  offer('shallow', name);
  await expectUsed([FULL]);
  expect(requested()).toEqual([name]);
});

test('a shallow clone prefers the bundle that shoal made, which hg passes by', async () => {
  offer('streamv2', 'gzip', 'shallow');
  await expectUsed();
  expect(requested()).toEqual(['shallow']);
  expect(fs.statSync(box.path('bundles/shallow')).size).toBeLessThan(3000);
  offer('shallow');
  expect(box.tryHg('.', 'clone', SERVER, 'by-hg').stderr).toContain('no compatible clone bundles');
  expect(box.tryHg('by-hg', 'unbundle', box.path('bundles/shallow')).stderr).toContain('not a Mercurial bundle');
});

test.each(['gzip', 'zstd'])('a shallow clone does not wait for the file revisions of a %s bundle', async (name) => {
  offer('packed', name);
  web.handler = (request, response) =>
    serveBundle(request, response, (body) => response.write(body.subarray(0, 150_000)));
  await expectUsed();
  expect(requested()).toEqual([name]);
});

test('no bundle is taken for some changesets only, or against the settings', async () => {
  offer('shallow', 'gzip');
  await clone(['--config', 'ui.clonebundles=false']);
  await clone(['-b', 'default']);
  offer('streamv2');
  expect((await clone([FULL, '--pull'])).stderr).toContain('no compatible clone bundles');
  expect(requested()).toEqual([]);
});

describe('an interrupted download', () => {
  const cutAt = (length) => (request, response) =>
    serveBundle(request, response, (body) =>
      body.length > length ? response.write(body.subarray(0, length), () => response.destroy()) : response.end(body),
    );

  test('goes on from where it broke off, as often as that brings more', async () => {
    const digest = hash('sha512', fs.readFileSync(box.path('bundles/gzip')));
    offer(`${web.url}gzip?token=hush ${words.gzip} DIGEST=sha512:${digest}`);
    web.handler = cutAt(110_000);
    expect(await expectUsed([FULL, '--config', 'shoal.retries=1'])).not.toContain('hush');
    expect(web.requests.map(({ headers }) => headers.range)).toEqual([undefined, 'bytes=108976-', 'bytes=217952-']);
  });

  test('starts again if the bundle has been replaced', async () => {
    box.copy('bundles/streamv2', 'bundles/latest');
    offer('latest');
    web.handler = (request, response) => {
      cutAt(100_000)(request, response);
      fs.copyFileSync(box.path('bundles/gzip'), box.path('bundles/latest'));
      web.handler = serveBundle;
    };
    expect(await expectUsed([FULL])).not.toContain('resuming');
  });

  test('goes on after a kill', async () => {
    offer('packed');
    web.handler = (request, response) =>
      serveBundle(request, response, (body) => response.write(body.subarray(0, 200_000)));
    const running = box.startShoal('.', 'clone', FULL, SERVER, 'killed');
    const partial = box.path('killed/.hg/shoal/download-1/bundle');
    await vi.waitUntil(() => fs.statSync(partial, { throwIfNoEntry: false })?.size === 200_000, { timeout: 60_000 });
    running.child.kill('SIGKILL');
    await running.ended;
    web.handler = serveBundle;
    expect((await clone([FULL], SERVER, 'killed')).stdout).toContain('resuming the clone bundle after 195 KB');
    expect(web.requests.map(({ headers }) => headers.range)).toEqual([undefined, 'bytes=198976-']);
  });
});

describe('a bundle that fails', () => {
  const damaged = (from, change) => {
    const name = `damaged${++serial}`;
    box.write(`bundles/${name}`, change(fs.readFileSync(box.path('bundles', from))));
    words[name] = words[from].replace(/ DIGEST.*/, '');
    return name;
  };
  const flip = (at) => (bytes) =>
    bytes.fill(bytes.at(at) ^ 1, (bytes.length + at) % bytes.length, ((bytes.length + at) % bytes.length) + 1);
  const reasons = ({ stderr }) =>
    stderr
      .replace(/^warning: the clone bundle \S+ failed: /gm, '')
      .trim()
      .split('\n');

  test('gives way to the next, and then to the server, and leaves nothing behind', async () => {
    offer('other', damaged('shallow', flip(-1)), `${web.url}missing`);
    const first = await clone();
    expect(reasons(first)).toEqual([
      'the bundle is of another repository',
      'the bundle does not match its checksum',
      'HTTP Error 404: Not Found',
      'falling back to normal clone',
    ]);
    expect(box.read(`${first.name}/.hg/store/requires`)).not.toContain('treemanifest');

    const wrongDigest = `${web.url}zstd ${words.zstd} DIGEST=sha256:${'0'.repeat(64)}`;
    offer(
      damaged('gzip', (bytes) => bytes.subarray(0, 200_000)),
      damaged('packed', flip(100_000)),
      wrongDigest,
    );
    expect(reasons(await clone([FULL]))).toEqual([
      expect.stringContaining('stream ended unexpectedly'),
      expect.stringContaining('integrity check failed'),
      'the bundle does not match its sha256 digest',
      'falling back to normal clone',
    ]);
  });

  test('ends the clone if the user has turned the fall-back off', async () => {
    offer('missing');
    const result = await box.startShoalHere('.', 'clone', '--config', 'ui.clonebundlefallback=false', SERVER, 'none')
      .ended;
    expect(result).toMatchObject({ status: 255, stderr: expect.stringContaining('abort: error applying bundle') });
    expect(fs.existsSync(box.path('none'))).toBe(false);
  });

  test('is one that lacks a file which the clone keeps whole', async () => {
    offer('shallow');
    const flags = [...emptyCacheFlags(box), '--config', 'remotefilelog.excludepattern=large'];
    const { stderr } = await box.startShoalHere('.', 'clone', '-U', ...flags, SERVER, 'keeps').ended;
    expect(stderr).toMatch(/failed: .*large.*\nfalling back to normal clone/);
    expect(fs.existsSync(box.path('keeps/.hg/store/data/large.i'))).toBe(true);
  });
});

test("over http the repository's password never goes to the bundle's host, which may have its own", async () => {
  await using server = await startHttpServer(box, 'mono', { stock: true });
  const url = server.url.replace('//', '//ann:secret@');
  web.handler = (request, response) =>
    request.headers.authorization
      ? serveBundle(request, response)
      : response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="bundles"' }).end();
  offer('shallow');
  expect((await clone([], url)).stderr).toContain('http authorization required');
  const login = Object.entries({ prefix: web.url, username: 'bob', password: 'other' });
  await expectUsed(
    login.flatMap(([name, value]) => ['--config', `auth.web.${name}=${value}`]),
    url,
  );
  const sent = web.requests.map(({ headers }) => headers.authorization);
  expect(sent).toEqual([undefined, undefined, `Basic ${btoa('bob:other')}`]);
});

describe('inline bundles', () => {
  beforeAll(() => box.copy('bundles', 'mono/.hg/bundle-cache'));

  test('come from shoal serve, and from hg 7', async () => {
    offer(`peer-bundle-cache://gzip ${words.gzip}`, 'zstd');
    await expectUsed([]);
    expect(requested()).toEqual(isHg7() || box.server === 'shoal' ? [] : ['zstd']);
    offer(`peer-bundle-cache://streamv2 ${words.streamv2}`);
    await using server = await startHttpServer(box, 'mono', { shoal: true });
    await expectUsed([FULL], server.url);
    for (const path of ['../hgrc', 'missing', '.'])
      expect(await (await fetch(`${server.url}?cmd=get_cached_bundle_inline&path=${path}`)).text()).toBe(
        `clonebundle ${path} does not exist`,
      );

    offer(`peer-bundle-cache://gzip ${words.gzip}`, 'zstd');
    const byHg = await box.start('hg', ['clone', '-U', server.url, 'hg-from-shoal']).ended;
    expect(byHg.stdout).toContain(
      `applying clone bundle from ${isHg7() ? 'peer-bundle-cache://gzip' : `${web.url}zstd`}`,
    );
    expect(byHg.status).toBe(0);
    expect(await (await fetch(`${server.url}?cmd=clonebundles`)).text()).toBe(`${web.url}zstd ${words.zstd}\n`);
  });
});

test.each([true, false])(
  'a changegroup with trees, which it does not declare, works (streams: %s)',
  async (streams) => {
    box.hg('other', 'bundle', '--all', '--type', 'gzip-v2;cg.version=03', box.path('bundles/trees'));
    box.write('other/.hg/clonebundles.manifest', `${web.url}trees\n`);
    configure(box, 'other', 'extensions.clonebundles=', `server.uncompressed=${streams}`);
    const [name, flags] = [`trees-${streams}`, ['--pull', ...emptyCacheFlags(box)]];
    const result = await box.startShoalHere('.', 'clone', ...flags, 'ssh://server/other', name).ended;
    expect(result).toMatchObject({ stdout: expect.stringContaining('finished applying clone bundle'), stderr: '' });
    expect(box.read(`${name}/.hg/store/requires`)).toContain('treemanifest');
    expect(box.read(`${name}/a/b`)).toBe('b');
  },
);

test('a narrow clone takes no bundle that has what is outside', async () => {
  configure(box, 'other', 'extensions.narrow=');
  box.write('other/.hg/clonebundles.manifest', `${web.url}trees\n${web.url}other ${words.other}\n`);
  const flags = ['--narrow', '--include', 'elsewhere', ...emptyCacheFlags(box)];
  const result = await box.startShoalHere('.', 'clone', ...flags, 'ssh://server/other', 'narrow').ended;
  expect([result.status, result.stderr, requested()]).toEqual([0, '', []]);
});

test('a shallow bundle is refused where it would have to leave changesets out', () => {
  const refusal = (...flags) => box.tryShoal('other', 'bundle', '-t', 'shallow', ...flags, 'never').stderr;
  expect(refusal('--base', 'null')).toContain('a shallow bundle has every changeset');
  box.commit('other', 'hush', { hush: 'hush' }, '--secret');
  expect(refusal('--all')).toContain('it has secret or hidden changesets');
  expect(fs.existsSync(box.path('other/never'))).toBe(false);
});
