import fs from 'node:fs';
import { inflateSync } from 'node:zlib';
import { readBlob } from '@shoal/cache';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  cacheFiles,
  expectHgVerifies,
  hg7Differs,
  makeAwkwardRepo,
  manyFiles,
  NO_SQLITE,
  readTree,
  Sandbox,
  startHttpServer,
} from './support/index.ts';
import { historyOf } from './support/oracle.ts';
import { configure, copyServer, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const KEEP_TAGS = ['--config', 'remotefilelog.excludepattern=.hgtags'];
const TREES = ['--config', 'experimental.changegroup3=true'];

beforeAll(() => {
  makeAwkwardRepo(box);
  box.hg('mono', 'phase', '--public', '3');
  configure(box, 'mono', 'phases.publish=false');
});

describe.each(['ssh', 'http'])('over %s', (transport) => {
  let server;
  let url = 'ssh://server/mono';
  beforeAll(async () => {
    if (transport === 'http') server = await startHttpServer(box, 'mono');
    url = server?.url ?? url;
  });
  afterAll(() => server?.[Symbol.asyncDispose]());

  test.each([
    ['hg', []],
    ['hg', ['--stream']],
    ['hg', ['--config', 'devel.legacy.exchange=bundle1']],
    ['hg', ['--config', 'devel.legacy.exchange=phases,bookmarks']],
    ['shoal', ['--no-shallow']],
    ['shoal', ['--no-shallow', '--pull']],
  ])('a full clone by %s %j is whole', (tool, flags) => {
    const clone = `${transport}-${tool}${flags.join('')}`;
    box[tool]('.', 'clone', ...flags, url, clone);
    expectHgVerifies(box, clone);
    expect(historyOf(box, clone)).toBe(historyOf(box, 'mono'));
    expect(readTree(box.path(clone))).toEqual(readTree(box.path('mono')));
  });

  test.each([
    ['hg', ['--shallow', ...KEEP_TAGS]],
    ['hg', ['--shallow', '--stream', ...KEEP_TAGS]],
    ['shoal', []],
    ['shoal', ['--config', 'shoal.packs=false']],
  ])('a shallow clone by %s %j reads old files and their history', (tool, flags) => {
    const clone = `${transport}-shallow-${tool}${flags.length}`;
    box[tool]('.', 'clone', ...flags, ...ownCacheFlags(box, clone), url, clone);
    configure(
      box,
      clone,
      `remotefilelog.cachepath=${box.path(`${clone}-cache`)}`,
      'remotefilelog.excludepattern=.hgtags',
    );
    expect(readTree(box.path(clone))).toEqual(readTree(box.path('mono')));
    const annotate = ['annotate', '-r5', '-f', '-n', 'src/newer.c'];
    expect(box[tool](clone, ...annotate)).toBe(box.hg('mono', ...annotate));
    // Over http, hg asks any server for a stream of everything.
    if (transport === 'http' && flags.includes('--stream')) return;
    expect(fs.readdirSync(box.path(clone, '.hg/store/data')).filter((name) => name.startsWith('src'))).toEqual([]);
  });
});

test('every blob says what a stock server says, and either server takes the other one’s cache', () => {
  const listing = box.run('sh', ['-c', 'for r in 0 1 3 4 5 6 7 8; do hg manifest -r $r -T "{hash}{path}\\n"; done'], {
    cwd: 'mono',
  });
  const requests = [...new Set(listing.bytes.toString('latin1').trimEnd().split('\n'))];
  const input = Buffer.from(`x_rfl_getfiles\n${requests.join('\n')}\n\n`, 'latin1');
  const ask = (program, cache) =>
    box.run(program, ['-R', 'mono', 'serve', '--stdio'], {
      input,
      env: { HGRCPATH: `${box.hgrc}:${box.path(`${cache}.rc`)}` },
    }).bytes;
  const parse = (bytes) =>
    requests.map((request) => {
      const start = bytes.indexOf('\n') + 1;
      const end = start + Number(bytes.toString('latin1', 0, start));
      const blob = readBlob(inflateSync(bytes.subarray(start, end)), {
        node: request.slice(0, 40),
        path: request.slice(40),
      });
      bytes = bytes.subarray(end);
      return [blob.raw, Object.fromEntries(blob.ancestors)];
    });
  for (const name of ['ours', 'theirs'])
    box.write(`${name}.rc`, `[remotefilelog]\nservercachepath = ${box.path(name)}\n`);
  const shoal = box.path('home/bin/shoal');
  const [ours, theirs] = [ask(shoal, 'ours'), ask('hg', 'theirs')];
  expect(parse(ours)).toEqual(parse(theirs));
  expect([ask('hg', 'ours').equals(ours), ask(shoal, 'theirs').equals(theirs)]).toEqual([true, true]);
});

test('secret changesets stay hidden, as a stock server hides them', () => {
  const url = copyServer(box, 'mono', 'secrets');
  box.hg('secrets', 'tag', '--rev', '0', 'hidden-tag');
  box.hg('secrets', 'bookmark', '--inactive', 'hidden-mark');
  box.hg('secrets', 'branch', 'hidden-branch');
  box.commit('secrets', 'plans', { plans: 'secret\n' });
  box.hg('secrets', 'phase', '--secret', '--force', '4');
  const node = box.hg('secrets', 'log', '-r4', '-T{node}');
  const argument = (name, value) => `${name} ${value.length}\n${value}`;
  const names = [
    'tip',
    'default',
    'stable',
    'v1',
    'feature',
    '3',
    'null',
    'hidden-tag',
    'hidden-mark',
    'hidden-branch',
    '4',
    node,
    node.slice(0, 8),
  ];
  const questions = [
    'heads\n',
    'branchmap\n',
    `known\n* 0\n${argument('nodes', node)}`,
    ...['bookmarks', 'phases', 'namespaces'].map((name) => `listkeys\n${argument('namespace', name)}`),
    ...names.map((name) => `lookup\n${argument('key', name)}`),
  ];
  const [ours, theirs] = [box.path('home/bin/shoal'), 'hg'].map((program) =>
    // hg lets on that a changeset is there, and only filtered.
    box
      .run(program, ['-R', 'secrets', 'serve', '--stdio'], { input: questions.join('') })
      .stdout.replace(/\d+\n0 .*/g, 'unknown'),
  );
  expect(ours).toBe(theirs);

  for (const [tool, flags] of [
    ['hg', ['--stream']],
    ['shoal', []],
  ]) {
    box[tool]('.', 'clone', ...flags, url, `secrets-${tool}`);
    expect(box.hg(`secrets-${tool}`, 'log', '-T{rev}')).toBe('3210');
  }
  const asked = box.run(box.path('home/bin/shoal'), ['-R', 'secrets', 'serve', '--stdio'], {
    input: `stream_out\ngetbundle\n* 1\n${argument('heads', node)}`,
  });
  expect(asked).toMatchObject({ stdout: '1\n', stderr: `abort: unknown revision '${node}'\n` });
});

test('tree manifests go to both clients, and come back in a push', () => {
  const url = makeAwkwardRepo(box, 'trees', '--config', 'experimental.treemanifest=true');
  box.hg('.', 'clone', ...TREES, url, 'trees-hg');
  box.shoal('.', 'clone', url, 'trees-shoal');
  box.commit('trees-hg', 'deep', { 'src/deep/er/file': 'by hg\n' });
  box.hg('trees-hg', 'push');
  box.shoal('trees-shoal', 'pull', '-u');
  box.write('trees-shoal/src/deep/other', 'by shoal\n');
  box.shoal('trees-shoal', 'commit', '-Am', 'other');
  box.shoal('trees-shoal', 'push');
  box.hg('trees-hg', 'pull', '-u');
  expect(readTree(box.path('trees-hg'))).toEqual(readTree(box.path('trees-shoal')));
  for (const repo of ['trees', 'trees-hg']) expectHgVerifies(box, repo);
  if (hg7Differs('it takes tree manifests with no setting')) return;
  expect(box.tryHg('.', 'clone', url, 'trees-unaware').stderr).toContain(
    'remote: abort: no common changegroup version',
  );
});

describe('the pack path', () => {
  const recordPacks = (repo) =>
    cacheFiles(box.path(repo, '.hg/remotefilelogcache')).filter((file) => file.endsWith('.datapack'));
  const packsOf = (clone) => cacheFiles(box.path(`${clone}-cache`));
  beforeAll(() => {
    box.initServer('many');
    box.commit('many', 'files', manyFiles(700));
    box.shoal('.', 'clone', ...ownCacheFlags(box, 'first'), 'ssh://server/many', 'first');
  });

  test('a second clone is served from the pack cache, over one connection, and hg reads what arrived', () => {
    const url = copyServer(box, 'many', 'many-warm');
    const before = box.connections();
    box.shoal('.', 'clone', ...ownCacheFlags(box, 'warming'), url, 'warming');
    expect(box.connections() - before).toBe(1);
    fs.rmSync(box.path('many-warm/.hg/store/data'), { recursive: true });
    box.shoal('.', 'clone', ...ownCacheFlags(box, 'second'), url, 'second');
    expect(readTree(box.path('second'))).toEqual(readTree(box.path('many')));
    expect(packsOf('second')).toHaveLength(5);
    expect(box.hg('second', 'cat', '-r.', 'd3/f3', '--config', 'ui.ssh=false')).toBe(box.read('many/d3/f3'));
    expect(box.shoal('second', 'verify')).not.toMatch(/damaged/);
  });

  test('a rotten record is built again', () => {
    const [pack] = recordPacks('many').map((file) => box.path('many/.hg/remotefilelogcache', file));
    const bytes = fs.readFileSync(pack);
    bytes[bytes.length >> 1] ^= 0xff;
    fs.chmodSync(pack, 0o644);
    fs.writeFileSync(pack, bytes);
    box.shoal('.', 'clone', ...ownCacheFlags(box, 'third'), 'ssh://server/many', 'third');
    expect(readTree(box.path('third'))).toEqual(readTree(box.path('many')));
    expect(fs.existsSync(pack) && fs.readFileSync(pack).equals(bytes)).toBe(false);
  });

  test('small packs are merged, and gc keeps only what the heads need of expired ones', () => {
    const url = box.initServer('aging');
    for (let i = 0; i < 12; i++) box.commit('aging', 'edit', { file: `version ${i}\n` });
    box.shoal('.', 'clone', '-U', ...ownCacheFlags(box, 'reader'), url, 'reader');
    for (let i = 0; i < 12; i++) box.shoal('reader', 'cat', ...ownCacheFlags(box, `early${i}`), `-r${i}`, 'file');
    expect(recordPacks('aging')).toHaveLength(4);
    expect(box.shoal('aging', 'gc')).not.toContain('server packs');
    box.run('sh', ['-c', "find aging/.hg/remotefilelogcache -type f -exec touch -d '31 days ago' {} +"]);
    expect(box.shoal('aging', 'gc')).toContain('cut 4 expired server packs');
    fs.rmSync(box.path('aging/.hg/store/data'), { recursive: true });
    const cat = (rev) => box.tryShoal('reader', 'cat', ...ownCacheFlags(box, 'late'), '-r', rev, 'file');
    expect([cat('11').stdout, cat('10').stderr]).toEqual([
      'version 11\n',
      expect.stringContaining('no such file revision'),
    ]);
  });
});

describe.each(['revlogv1', 'sqlite'])('censor, with %s storage', (backend) => {
  const repo = `leaky-${backend}`;
  const url = `ssh://server/${repo}`;
  const censor = (...args) => box.tryShoal(repo, 'censor', ...args);
  beforeAll(() => {
    box.shoal(
      '.',
      'init',
      repo,
      '--config',
      `storage.new-repo-backend=${backend}`,
      '--config',
      'storage.sqlite.compression=none',
    );
    configure(box, repo, 'remotefilelog.server=true');
    const filler = 'a line that makes the next revision a delta\n'.repeat(3);
    for (const text of ['clean', 'HUNTER2', 'clean again']) {
      box.write(`${repo}/key`, `${filler}${text}\n`);
      box.shoal(repo, 'commit', '-Am', 'edit');
    }
  });

  test('is refused where hg refuses it', () => {
    const head = box.shoal(repo, 'log', '-r2', '-T{node|short}');
    expect([censor('key'), censor('-r1', 'none'), censor('-r2', 'key')].map(({ stderr }) => stderr)).toEqual([
      'abort: must specify revision to censor\n',
      'abort: cannot censor file with no history\n',
      `abort: cannot censor file in heads (${head})\n(clean/delete and commit first)\n`,
    ]);
    box.shoal(repo, 'update', '1');
    expect(censor('-r1', 'key').stderr).toBe('abort: cannot censor working directory\n(clean/delete/update first)\n');
    box.shoal(repo, 'update', '2');
    expect(censor('-r2', '--no-check-heads', 'key').stderr).toContain('cannot censor working directory');
  });

  test('leaves no copy on the server, and the file is served as before', () => {
    box.shoal('.', 'clone', ...ownCacheFlags(box, `${repo}-a`), '-u1', url, `${repo}-a`);
    box.hg('.', 'clone', '--shallow', ...ownCacheFlags(box, `${repo}-b`), '-u1', url, `${repo}-b`);
    expect(cacheFiles(box.path(repo, '.hg/remotefilelogcache'))).toHaveLength(3);
    expect(censor('-r1', '-t', 'leaked', 'key')).toMatchObject({ status: 0, stderr: '' });
    expect(cacheFiles(box.path(repo, '.hg/remotefilelogcache'))).toEqual([]);
    expect(box.run('grep', ['-rl', 'HUNTER2', `${repo}/.hg`]).stdout).toBe('');
    if (backend !== 'sqlite' || !hg7Differs(NO_SQLITE)) {
      expect(box.tryHg(repo, 'cat', '-r1', 'key').stderr).toContain('censored node');
      expect(box.hg(repo, 'cat', '-r2', 'key')).toBe(box.read(`${repo}/key`));
    }

    for (const [i, [tool, ...flags]] of [['shoal'], ['shoal', '--no-shallow', '--pull'], ['hg']].entries()) {
      const clone = `${repo}-${i}`;
      box[tool]('.', 'clone', ...flags, ...ownCacheFlags(box, clone), url, clone);
      expect(box.read(`${clone}/key`)).toBe(box.read(`${repo}/key`));
      expect(box.tryShoal(clone, 'cat', '-r1', 'key').stderr).toContain('abort: censored node');
    }
    box.hg('.', 'clone', '--shallow', ...ownCacheFlags(box, `${repo}-c`), url, `${repo}-c`);
    expect(box.read(`${repo}-c/key`)).toBe(box.read(`${repo}/key`));
  });
});

test.each([
  [
    'a path out of the store',
    `x_rfl_getfiles\n${'1'.repeat(40)}../../etc/passwd\n\n`,
    'path contains illegal component: ../../etc/passwd',
  ],
  [
    'a pattern that names a file',
    'stream_out_shallow\n* 1\nincludepattern 10\nlistfile:x',
    "a server cannot use the pattern 'listfile:x'",
  ],
  ['a bad argument', 'lookup\nnonsense\n', 'expected an argument, not "nonsense"'],
  ['a huge argument', 'lookup\nkey 99999999999\n', "the request is larger than this server's limit of 16.0 MB"],
  ['a cut argument', 'lookup\nkey 9\nab', 'stream ended unexpectedly (got 2 bytes, expected 9)'],
])('%s is refused by name', (_, input, message) => {
  const { status, stderr } = box.run(box.path('home/bin/shoal'), ['-R', 'mono', 'serve', '--stdio'], { input });
  expect([status, stderr]).toEqual([255, `abort: ${message}\n`]);
});

test('a server can insist on stream clones', () => {
  const url = copyServer(box, 'mono', 'insisting', 'server.preferuncompressed=true', 'server.disablefullbundle=true');
  expect(box.hg('.', 'clone', url, 'streamed')).toContain('streaming all changes');
  expect(box.tryShoal('.', 'clone', '--pull', url, 'pulled').stderr).toContain('server has pull-based clones disabled');
});

test('after hg has censored, shoal censor purges a running server', async () => {
  copyServer(box, 'mono', 'by-hg', 'extensions.censor=');
  await using server = await startHttpServer(box, 'by-hg');
  box.shoal('.', 'clone', '-U', server.url, 'by-hg-clone');
  const cat = (cache) => box.tryShoal('by-hg-clone', 'cat', '-r1', 'src/main.c', ...ownCacheFlags(box, cache));
  expect(cat('before').status).toBe(0);
  box.hg('by-hg', 'censor', '-r1', 'src/main.c');
  box.shoal('by-hg', 'censor', '-r1', 'src/main.c');
  expect(cat('after').stderr).toContain('censored node');
});
