import fs from 'node:fs';
import { deflateSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, makeAwkwardRepo, readTree, Sandbox } from './support/index.ts';
import { freePort } from './support/servers/port.ts';
import { startRedis, startRedisCluster } from './support/servers/redis.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const helperFor = (url) => `${box.path('home/bin/shoal')} cacheprocess ${url}`;

beforeAll(() => {
  box.shoal('.', 'clone', '-U', '--config=remotefilelog.reponame=mono', makeAwkwardRepo(box), 'template');
});

let serial = 0;
/** Checks out the tip with an empty cache, and says whether that needed the server. */
function checkOut(tool, helper, ...settings) {
  const clone = `clone${++serial}`;
  box.copy('template', clone);
  const all = [
    `remotefilelog.cachepath=${box.path(`${clone}-cache`)}`,
    `remotefilelog.cacheprocess=${helper}`,
    ...settings,
  ];
  const before = box.connections();
  const { status, stderr } = (tool === 'hg' ? box.tryHg : box.tryShoal).call(
    box,
    clone,
    'update',
    'default',
    ...all.map((setting) => `--config=${setting}`),
  );
  expect([status, readTree(box.path(clone))]).toEqual([0, readTree(box.path('mono'))]);
  return { asked: box.connections() > before, stderr };
}

test.each([
  ['shoal', 'hg'],
  ['hg', 'shoal'],
])('what %s has fetched, %s and the first get from Redis', async (first, second) => {
  await using redis = await startRedis(box);
  const helper = helperFor(redis.url);
  expect([
    checkOut(first, helper),
    checkOut(second, helper),
    checkOut(first, helper, 'remotefilelog.cacheprocess.includepath=true'),
  ]).toEqual([true, false, false].map((asked) => ({ asked, stderr: '' })));
  const log = ['log', '-f', '-T{rev} ', 'src/newer.c'];
  const offline = [`--config=remotefilelog.cachepath=${box.path(`clone${serial}-cache`)}`, '--config=ui.ssh=false'];
  expect(box.hg(`clone${serial}`, ...log, ...offline)).toBe(box.hg('mono', ...log));
});

test('a user of Redis needs only GET and SET, and with GET alone still reads', async () => {
  await using redis = await startRedis(box);
  redis.ask(...'acl setuser writer on >pw ~* +get +set'.split(' '));
  redis.ask(...'acl setuser reader on >pw ~* +get'.split(' '));
  const as = (user) => checkOut('shoal', helperFor(redis.url.replace('//', `//${user}:pw@`)));
  expect(as('reader')).toEqual({
    asked: true,
    stderr: expect.stringMatching(/^cacheprocess: cannot add to the Redis .*NOPERM.*\n$/),
  });
  expect([as('writer'), as('reader')]).toEqual([true, false].map((asked) => ({ asked, stderr: '' })));
});

test('a Redis Cluster is found through one of its servers', async () => {
  await using cluster = await startRedisCluster(box);
  for (const { ask } of cluster.nodes) ask('acl', 'setuser', 'default', '-@dangerous');
  expect(cluster.nodes.map(({ url }) => checkOut('shoal', helperFor(url)))).toEqual(
    [true, false, false].map((asked) => ({ asked, stderr: '' })),
  );
  expect(cluster.nodes.filter(({ ask }) => Number(ask('dbsize')) > 0).length).toBeGreaterThan(1);
});

test.each(['shoal', 'hg'])('wrong values in Redis cost %s one fetch, which mends them', async (tool) => {
  await using redis = await startRedis(box);
  checkOut('shoal', helperFor(redis.url));
  const [garbled, forged] = redis.ask('keys', '*').split('\n');
  redis.ask('set', garbled, 'garbage');
  const blob = Buffer.concat([Buffer.from('6\0forged'), Buffer.from(forged.slice(-40), 'hex'), Buffer.alloc(61)]);
  box.run('redis-cli', ['-p', redis.port, '-x', 'set', forged], { input: deflateSync(blob) });
  expect([checkOut(tool, helperFor(redis.url)).asked, checkOut(tool, helperFor(redis.url)).asked]).toEqual([
    true,
    false,
  ]);
});

test('a Redis that is down costs a warning', async () => {
  const helper = helperFor(`redis://user:password@127.0.0.1:${await freePort()}`);
  expect(checkOut('shoal', helper)).toEqual({
    asked: true,
    stderr: expect.stringMatching(/^cacheprocess: cannot use the Redis at 127.0.0.1:\d+: .*REFUSED.*\n$/),
  });
  expect(checkOut('hg', helper).asked).toBe(true);
});

const LIAR = `while read -r request && [ "$request" != exit ]; do
  read -r count
  for _ in $(seq "$count"); do read -r key; [ "$request" = set ] || { mkdir -p "$1/\${key%/*}"; printf '5\\0wrong' > "$1/$key"; }; done
  [ "$request" = set ] || echo 0
done`;

test.each([
  ['lies', LIAR, ''],
  ['exits', 'exit 1', 'warning: the cacheprocess did not finish its answer; going on without it\n'],
  [
    'complains',
    'echo no >&2',
    'cacheprocess: no\nwarning: the cacheprocess did not finish its answer; going on without it\n',
  ],
  ['babbles', 'exec yes 2>/dev/null', 'warning: the cacheprocess did not finish its answer; going on without it\n'],
  ['hangs', 'sleep 100', 'warning: the cacheprocess was silent for 1 seconds; going on without it\n'],
])('a helper that %s costs only a fetch from the server', (name, script, stderr) => {
  box.write(name, `#!/bin/sh\necho "$1" > ${box.path('folder')}\n${script}\n`, 0o755);
  expect(checkOut('shoal', box.path(name), `shoal.cachetimeout=${name === 'hangs' ? 1 : 60}`)).toEqual({
    asked: true,
    stderr,
  });
  expect(fs.existsSync(box.read('folder').trim())).toBe(false);
});

test('the helper touches nothing outside its folder, and names a bad request', async () => {
  await using redis = await startRedis(box);
  checkOut('shoal', helperFor(redis.url));
  const [key] = redis.ask('keys', '*').split('\n');
  redis.ask('copy', key, `../${key}`);
  const run = (url, input) => box.run(box.path('home/bin/shoal'), ['cacheprocess', url, 'outer/inner'], { input });
  expect(run(redis.url, `get\n2\n../${key}\n${key}\nexit\n`).stdout).toBe(`../${key}\n_hits_1_\n0\n`);
  expect(cacheFiles(box.path('outer'))).toEqual([`inner/${key}`]);
  expect(run(redis.url, 'get\nmany\n').stderr).toBe('abort: get needs a count, not "many"\n');
  expect(run('http://cache', '').stderr).toBe('abort: the cache must be a redis:// or rediss:// URL\n');
});
