import fs from 'node:fs';
import { basename } from 'node:path';
import { hasFastestLevel, NULL_NODE, silentContext } from '@shoal/core';
import { repack } from '@shoal/maintenance';
import { HistoryPackWriter } from '@shoal/pack';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { cacheFiles, hgBatch, makeAwkwardRepo, manyFiles, noise, readTree, Sandbox } from './support/index.ts';
import { injectDiskFault } from './support/preload/disk-fault.cjs';
import { cachedContents, openClone, packedEntries, packFiles } from './support/read-packs.ts';
import { NO_DAEMON, OFFLINE, settingFlags } from './support/settings.ts';

// These look at what a stock server leaves in the caches.
const box = new Sandbox({ server: 'hg', backgroundWork: false });
const REVS = [0, 1, 2, 3, 4, 5, 6, 7, 8];
let expected;
let serial = 0;

/** Two caches of the same revisions: `packed` from one fetch for each changeset, and `loose` as hg fetches them. */
beforeAll(() => {
  box.shoal('.', 'clone', '-U', makeAwkwardRepo(box), 'clone', ...settingFlags({ cachepath: box.path('packed') }));
  for (const rev of REVS) box.shoal('clone', 'prefetch', '-r', String(rev));
  box.hg('clone', 'prefetch', '-r', 'all()', ...settingFlags({ cachepath: box.path('loose') }));
  expected = contentsIn(box.path('packed'));
});
afterAll(() => box[Symbol.dispose]());

function copyOf(...templates) {
  const name = `cache${serial++}`;
  for (const template of templates) box.copy(`${template}/.`, name);
  return { path: box.path(name), flags: [...settingFlags({ cachepath: box.path(name) }), ...OFFLINE, ...NO_DAEMON] };
}

function contentsIn(cache) {
  using repo = openClone(box, 'clone', [`remotefilelog.cachepath=${cache}`]);
  return REVS.map((rev) => cachedContents(repo, rev));
}

function depthsOf(entries) {
  const bases = new Map(entries.map(({ node, base }) => [node, base]));
  const depth = (node) => (bases.get(node) === NULL_NODE ? 0 : 1 + depth(bases.get(node)));
  return new Map(entries.map(({ node }) => [node, depth(node)]));
}

describe('a full repack', () => {
  test.each([['packed'], ['loose'], ['packed', 'loose']])(
    'of %s %s leaves one pack of each kind, which hg reads',
    (...templates) => {
      const { path, flags } = copyOf(...templates);
      expect(box.tryShoal('clone', 'repack', ...flags)).toMatchObject({ status: 0, stdout: '', stderr: '' });
      expect(fs.readdirSync(path).sort()).toEqual(['packs', 'repos']);
      expect(fs.readdirSync(`${path}/packs`)).toHaveLength(4);
      expect(contentsIn(path)).toEqual(expected);
      const reads = [
        ...REVS.map((rev) => ['cat', '-r', String(rev), 'glob:**']),
        ['annotate', '-fn', '-r', '7', 'src/newer.c'],
      ];
      const inRepo = (repo, more) =>
        hgBatch(
          box,
          reads.map((args) => ['--cwd', box.path(repo), ...args, ...more]),
        );
      expect(inRepo('clone', flags)).toEqual(inRepo('mono', []));
    },
  );

  test('stores the newest revision whole, and older ones as deltas through renames and merges', () => {
    const { path, flags } = copyOf('packed');
    expect(packedEntries(path).some(({ compressed }) => hasFastestLevel(compressed))).toBe(true);
    box.shoal('clone', 'repack', ...flags);
    const entries = packedEntries(path);
    using repo = openClone(box, 'clone');
    const depths = depthsOf(entries);
    const depthAt = (rev, file) => depths.get(repo.manifest(rev).get(file).node);
    expect([7, 3, 4, 1, 0].map((rev) => depthAt(rev, 'src/main.c'))).toEqual([0, 1, 1, 2, 3]);
    expect([
      depthAt(7, 'src/newer.c'),
      depthAt(4, 'src/new.c'),
      depthAt(1, 'src/new.c'),
      depthAt(0, 'src/old.c'),
    ]).toEqual([0, 0, 1, 2]);
    expect(depthAt(7, 'marked')).toBe(0);
    expect(entries.filter(({ compressed }) => hasFastestLevel(compressed))).toEqual([]);
  });

  test('copies an entry that is well encoded, so a second one changes nothing', () => {
    const { path, flags } = copyOf('packed');
    const fetched = packedEntries(path).find((entry) => entry.path === 'src/twin-a');
    box.shoal('clone', 'repack', ...flags);
    expect(packedEntries(path).find(({ node }) => node === fetched.node).compressed).toEqual(fetched.compressed);
    const files = cacheFiles(path);
    box.shoal('clone', 'repack', ...flags);
    expect(cacheFiles(path)).toEqual(files);
  });

  test('keeps to packs.maxchainlen and packs.maxpacksize', () => {
    const { path, flags } = copyOf('packed');
    box.shoal('clone', 'repack', ...flags, ...settingFlags({ 'packs.maxchainlen': 1, 'packs.maxpacksize': '80KB' }));
    expect(Math.max(...depthsOf(packedEntries(path)).values())).toBe(1);
    expect(new Set(packFiles(path, '.datapack').map((file) => fs.statSync(file).size <= 80 << 10))).toEqual(
      new Set([true]),
    );
    expect(contentsIn(path)).toEqual(expected);
  });

  test('--packsonly leaves loose blobs alone', () => {
    const { path, flags } = copyOf('packed', 'loose');
    box.shoal('clone', 'repack', '--packsonly', ...flags);
    expect(cacheFiles(path)).toHaveLength(cacheFiles(box.path('loose')).length + 4);
  });

  test("takes in hg's packs, and hg's repack takes in its own", () => {
    const { path, flags } = copyOf('loose');
    for (const tool of ['hg', 'shoal', 'hg']) {
      box[tool]('clone', 'repack', ...flags);
      expect(contentsIn(path)).toEqual(expected);
      expect(box.tryShoal('clone', 'verify', ...flags)).toMatchObject({ status: 0, stderr: '' });
    }
  });

  test('of a big cache runs in worker threads', () => {
    const url = box.initServer('big');
    for (const version of [1, 2])
      box.commit('big', 'many', { ...manyFiles(200, `${version} `), blob: noise(700_000, version) });
    const flags = settingFlags({ cachepath: box.path('big-cache') });
    box.shoal('.', 'clone', url, 'of-big', ...flags);
    box.shoal('of-big', 'prefetch', '-r', '0');
    box.shoal('of-big', 'repack');
    expect(packedEntries(box.path('big-cache')).filter(({ base }) => base !== NULL_NODE)).toHaveLength(200);
    box.shoal('of-big', 'update', '0', ...OFFLINE);
    box.hg('big', 'update', '0');
    expect(readTree(box.path('of-big'))).toEqual(readTree(box.path('big')));
  });
});

describe('an incremental repack', () => {
  const SMALL = settingFlags({ 'data.generations': '10KB', 'history.gencountlimit': 99 });

  test('merges one full generation, and does not even read the other packs', () => {
    const { path, flags } = copyOf('packed');
    const large = packFiles(path, '.datapack').filter((file) => fs.statSync(file).size > 10 << 10);
    const history = packFiles(path, '.histpack');
    const sound = large.map((file) => fs.readFileSync(file));
    for (const [index, file] of large.entries()) {
      fs.chmodSync(file, 0o644);
      fs.writeFileSync(file, Buffer.alloc(sound[index].length));
    }
    expect(box.tryShoal('clone', 'repack', '--incremental', ...flags, ...SMALL).stderr).toBe('');
    for (const [index, file] of large.entries()) fs.writeFileSync(file, sound[index]);
    expect([packFiles(path, '.datapack').length, packFiles(path, '.histpack')]).toEqual([large.length + 1, history]);
    expect(contentsIn(path)).toEqual(expected);
  });

  test('leaves alone the history of a large fetch', () => {
    const { path, flags } = copyOf('packed');
    const writer = new HistoryPackWriter(`${path}/packs`);
    const entry = { node: '1'.repeat(40), p1: NULL_NODE, p2: NULL_NODE, linknode: NULL_NODE };
    for (let file = 0; file < 2000; file++) writer.add({ path: `other/${file}`, entries: [entry] });
    const large = `${writer.finish()}.histpack`;
    box.shoal('clone', 'repack', '--incremental', ...flags);
    expect(packFiles(path, '.histpack')).toHaveLength(2);
    expect(packFiles(path, '.histpack')).toContain(large);
  });

  test('chooses the packs that hg chooses', () => {
    const left = ['shoal', 'hg'].map((tool) => {
      const { path, flags } = copyOf('packed');
      const before = cacheFiles(path);
      box[tool](
        'clone',
        'repack',
        '--incremental',
        ...flags,
        ...settingFlags({ 'data.generations': '10KB', 'data.maxrepackpacks': 4, 'history.maxrepackpacks': 5 }),
      );
      return cacheFiles(path).filter((file) => before.includes(file));
    });
    expect(left[0]).toEqual(left[1]);
  });

  test.each([
    ['repack', '--background', '--incremental'],
    ['prefetch', '-r', '0', '--repack'],
  ])('%s %s %s runs in the background', async (...args) => {
    const { path, flags } = copyOf('packed');
    expect(box.tryShoal('clone', ...args, ...flags.slice(0, -NO_DAEMON.length))).toMatchObject({
      status: 0,
      stderr: '(running background incremental repack)\n',
    });
    await vi.waitUntil(() => fs.readdirSync(`${path}/packs`).length === 4, { timeout: 60_000 });
    expect(contentsIn(path)).toEqual(expected);
  });
});

test("a repack shares hg's lock", () => {
  const { path, flags } = copyOf('packed');
  const hook = `hooks.prerepack="${process.execPath}" "${import.meta.dirname}/../cli/dist/shoal.cjs" repack ${flags.join(' ')}`;
  expect(box.tryHg('clone', 'repack', '--config', hook, ...flags)).toMatchObject({
    status: 0,
    stderr: 'skipping repack - another repack is already running\n',
  });
  expect(contentsIn(path)).toEqual(expected);
});

test('a reader that is already open follows its revisions into the new packs', () => {
  for (const template of ['packed', 'loose']) {
    const { path, flags } = copyOf(template);
    using repo = openClone(box, 'clone', [`remotefilelog.cachepath=${path}`]);
    expect(repo.files.missing(repo.manifest(0).entries())).toEqual([]);
    box.shoal('clone', 'repack', ...flags);
    expect(repo.files.missing(repo.manifest(7).entries())).toEqual([]);
    expect(REVS.map((rev) => cachedContents(repo, rev))).toEqual(expected);
  }
});

test('readers, fetches and repacks by both tools run at once', async () => {
  const { path } = copyOf('packed');
  for (const file of packFiles(path, '.datapack').slice(0, 3))
    for (const suffix of ['pack', 'idx']) fs.rmSync(file.slice(0, -4) + suffix);
  const flags = settingFlags({ cachepath: path });
  const commands = [
    ['repack'],
    ['repack', '--incremental'],
    ['prefetch', '-r', 'all()'],
    ['cat', '-r', '3', 'src/main.c'],
    ['repack'],
  ];
  const running = commands.map((args) => box.startShoal('clone', ...args, ...flags).ended);
  box.hg('clone', 'repack', ...flags);
  const results = await Promise.all(running);
  expect(results.map(({ status, stderr }) => [status, stderr.replace(/^skipping repack.*\n/, '')])).toEqual(
    commands.map(() => [0, '']),
  );
  expect(results[3].stdout).toBe(expected[3]['src/main.c']);
  expect(contentsIn(path)).toEqual(expected);
});

async function repackWithFault(manner, step, flags) {
  const STOP = `${manner}:${step}`;
  const NODE_OPTIONS = `--require "${import.meta.dirname}/support/preload/disk-fault.cjs"`;
  if (manner === 'kill') return box.runShoal('clone', ['repack', ...flags], { env: { NODE_OPTIONS, STOP } });
  using _fault = injectDiskFault({ STOP });
  return await box.startShoalHere('clone', 'repack', ...flags).ended;
}

test.each(['kill', 'full'])(
  'a repack that is stopped at any step (%s) loses nothing, and the next one tidies up',
  async (manner) => {
    const template = basename(copyOf('packed').path);
    box.shoal(
      'clone',
      'repack',
      '--incremental',
      ...settingFlags({
        cachepath: box.path(template),
        'data.maxrepackpacks': 6,
        'history.maxrepackpacks': 7,
        'data.generations': '1GB',
      }),
    );
    if (manner === 'full') box.copy('loose/.', template);
    // Most steps lead to the same packs, which need reading only once.
    const sound = new Set();
    let step = 1;
    for (; ; step++) {
      const { path, flags } = copyOf(template);
      const { status, stderr } = await repackWithFault(manner, step, flags);
      if (status === 0) break;
      expect([status, stderr]).toEqual(
        manner === 'kill'
          ? [null, '']
          : [255, expect.stringMatching(/^abort: .*No space left on device.*\n\(free some space/)],
      );
      using reader = openClone(box, 'clone', [`remotefilelog.cachepath=${path}`, 'remotefilelog.validatecache=off']);
      expect(REVS.map((rev) => cachedContents(reader, rev))).toEqual(expected);
      await repack(reader, {}, silentContext());
      expect(cacheFiles(path).filter((file) => !file.endsWith('.corrupt'))).toHaveLength(5);
      const packs = JSON.stringify(readTree(`${path}/packs`));
      if (!sound.has(packs)) expect(contentsIn(path)).toEqual(expected);
      sound.add(packs);
    }
    expect(step).toBeGreaterThan(10);
  },
);

test('a setting that does not parse is refused by name, with its file and line', () => {
  box.write('bad.hgrc', '[remotefilelog]\n\ndata.generations = 1GB, lots\n');
  const { status, stderr } = box.runShoal('clone', ['repack', '--background'], {
    env: { HGRCPATH: box.path('bad.hgrc') },
  });
  expect([status, stderr]).toEqual([
    255,
    `config error at ${box.path('bad.hgrc')}:3: remotefilelog.data.generations is not a list of byte quantities ('1GB, lots')\n`,
  ]);
});

test('debugdatapack and debughistorypack print what hg prints', () => {
  const { path, flags } = copyOf('packed');
  box.shoal('clone', 'repack', ...flags);
  const [[data], [history]] = [packFiles(path, '.datapack'), packFiles(path, '.histpack')];
  const deepest = packedEntries(path).findLast((entry) => entry.path === 'src/old.c').node;
  const commands = [
    ['debugdatapack', data],
    ['debugdatapack', '--long', data],
    ['debugdatapack', '--node', deepest, data],
    ['debughistorypack', history],
  ];
  const outputs = commands.map((args) => box.tryShoal('.', ...args).bytes.toString('latin1'));
  expect(outputs).toEqual(commands.map((args) => box.tryHg('.', ...args).bytes.toString('latin1')));
});
