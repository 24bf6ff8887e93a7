import fs from 'node:fs';
import { update } from '@shoal/checkout';
import { silentContext } from '@shoal/core';
import { gc, repack } from '@shoal/maintenance';
import { Resources } from '@shoal/repo';
import { prefetch } from '@shoal/select';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, hgBatch, LINES, noise, Sandbox, seeded } from './support/index.ts';
import { cachedContents, openClone, packedEntries, packFiles } from './support/read-packs.ts';
import { OFFLINE, settingFlags } from './support/settings.ts';

// These look at what a stock server leaves in the caches.
const box = new Sandbox({ server: 'hg', backgroundWork: false });
const REVS = [0, 1, 2, 3, 4, 5];
const EXPIRING = settingFlags({ gcrepack: true, repackonhggc: true });
const DAY_SECONDS = 24 * 3600;
let expected;
let serial = 0;

/** Each changeset has 20 KB of its own. All but the last two are old. `twin` comes and goes beside the identical `kept`. */
beforeAll(() => {
  const url = box.initServer('mono');
  for (const rev of REVS) {
    if (rev === 3) box.hg('mono', 'rename', 'text', 'moved');
    const files = {
      blob: noise(20_000, rev + 1),
      [rev < 3 ? 'text' : 'moved']: `${rev}\n${LINES}`,
      [`only${rev}`]: `${rev}`,
    };
    const more = [{ a_twin: 'same' }, { a_twin: null, kept: 'same' }][rev];
    box.commit(
      'mono',
      String(rev),
      { ...files, ...more, ...(rev > 0 && { [`only${rev - 1}`]: null }) },
      ...(rev < 4 ? ['--date', `${rev} 0`] : []),
    );
  }
  box.shoal('.', 'clone', '-U', url, 'template/clone', ...settingFlags({ cachepath: box.path('template/cache') }));
  for (const rev of REVS) box.shoal('template/clone', 'prefetch', '-r', String(rev));
  using repo = openClone(box, 'template/clone');
  expected = REVS.map((rev) => cachedContents(repo, rev));
});
afterAll(() => box[Symbol.dispose]());

/** A cache with a pack for each changeset, and a clone at each of `revs`. */
function world(...revs) {
  const name = `world${serial++}`;
  const cache = box.path(name, 'cache');
  box.write(`${name}/placeholder`, '');
  box.copy('template/cache', `${name}/cache`);
  fs.writeFileSync(`${cache}/repos`, '');
  const clones = revs.map((rev, index) => {
    const clone = `${name}/clone${index}`;
    box.copy('template/clone', clone);
    box.write(`${clone}/.hg/hgrc`, box.read(`${clone}/.hg/hgrc`).replace(box.path('template/cache'), cache));
    fs.appendFileSync(`${cache}/repos`, `${box.path(clone)}\n`);
    if (rev !== 'null') box.shoal(clone, 'update', String(rev), ...OFFLINE);
    return clone;
  });
  const wholeRevs = () => {
    using repo = openClone(box, 'template/clone', [`remotefilelog.cachepath=${cache}`]);
    return REVS.filter((rev) => JSON.stringify(cachedContents(repo, rev)) === JSON.stringify(expected[rev]));
  };
  return { cache, clones, wholeRevs };
}

function age(file, days) {
  fs.utimesSync(file, Date.now() / 1000 - days * DAY_SECONDS, Date.now() / 1000 - days * DAY_SECONDS);
}

test('with room to spare, packed revisions stay, and loose blobs stay for a day', () => {
  const { cache, clones, wholeRevs } = world(1);
  box.shoal(clones[0], 'gc');
  expect(wholeRevs()).toEqual(REVS);
  fs.rmSync(`${cache}/packs`, { recursive: true });
  box.hg(clones[0], 'prefetch', '-r', '0:3');
  for (const file of cacheFiles(cache)) age(`${cache}/${file}`, 2);
  box.hg(clones[0], 'prefetch', '-r', '5');
  expect(box.shoal(clones[0], 'gc')).toMatch(/^finished: removed \d+ of \d+ files \(0\.00 GB to 0\.00 GB\)\n/);
  expect(wholeRevs()).toEqual([1, 5]);
});

test('gcrepack keeps what every clone needs and what is younger than nodettl', () => {
  const { cache, clones, wholeRevs } = world(1, 3);
  box.shoal(clones[0], 'gc', ...EXPIRING);
  expect(wholeRevs()).toEqual([1, 3, 4, 5]);
  box.shoal(clones[1], 'repack', ...settingFlags({ gcrepack: true, nodettl: -60 }));
  expect(wholeRevs()).toEqual([1, 3]);
  expect(box.shoal('.', 'debughistorypack', packFiles(cache, '.histpack')[0]).match(/^only\d$/gm)).toEqual([
    'only1',
    'only3',
  ]);
  expect(box.hg(clones[1], 'log', '-f', '-T', '{rev}', 'moved', ...OFFLINE)).toBe('3210');
});

test('drafts, their parents, shelves and the prefetch settings count as needs', () => {
  const { clones, wholeRevs } = world(0, 'null');
  box.commit(clones[0], 'draft', { mine: 'mine' });
  box.hg(clones[0], 'update', '2');
  box.write(`${clones[0]}/text`, 'shelved');
  box.hg(clones[0], 'shelve');
  box.hg(clones[0], 'update', 'null');
  fs.appendFileSync(box.path(clones[1], '.hg/hgrc'), 'pullprefetch = 3\nbgprefetchrevs = 1 + 5\n');
  box.shoal('.', 'gc', clones[0], ...settingFlags({ cachelimit: 1 }));
  expect(wholeRevs()).toEqual([0, 2, 3, 5]);
});

test('over cachelimit, what was least recently used goes first, and needs are never evicted', () => {
  const { cache, clones, wholeRevs } = world(5);
  for (const file of packFiles(cache, '.datapack')) age(file, 3);
  box.shoal(clones[0], 'cat', '-r', '2', 'blob');
  expect(box.tryShoal(clones[0], 'gc', ...settingFlags({ cachelimit: '80KB' })).stderr).toBe('');
  expect(wholeRevs()).toEqual([2, 5]);
  const { status, stderr } = box.tryShoal(clones[0], 'gc', ...settingFlags({ cachelimit: '10KB' }));
  expect([status, wholeRevs()]).toEqual([0, [5]]);
  expect(stderr).toMatch(/^warning: the clones need [\d.]+ KB, which exceeds remotefilelog.cachelimit \(10.0 KB\)\n$/);
});

test('a deleted clone is forgotten, and an unreadable one protects everything', () => {
  const { cache, clones, wholeRevs } = world(5, 1, 2);
  fs.rmSync(box.path(clones[1]), { recursive: true });
  fs.appendFileSync(box.path(clones[2], '.hg/requires'), 'frobnicate\n');
  const { stderr } = box.tryShoal(clones[0], 'gc', ...EXPIRING, ...settingFlags({ cachelimit: 1 }));
  expect(stderr).toContain(
    `warning: keeping every revision, since ${box.path(clones[2])} cannot be read: repository requires`,
  );
  expect(wholeRevs()).toEqual(REVS);
  expect(fs.readFileSync(`${cache}/repos`, 'utf8')).toBe(`${box.path(clones[0])}\n${box.path(clones[2])}\n`);
});

test('--dry-run and cache tell what gc would do, and change nothing', () => {
  const { cache, clones } = world(5);
  const limit = settingFlags({ cachelimit: 1, 'data.generations': '1MB' });
  const [files, revisions] = [cacheFiles(cache), packedEntries(cache).length];
  const output = box.shoal(clones[0], 'gc', '--dry-run', ...limit);
  expect(output).toMatch(/^would remove pack [0-9a-f]{40} \(\d+ bytes\)$/m);
  const [overview] = JSON.parse(box.shoal(clones[0], 'cache', '-Tjson', ...limit));
  expect(output).toContain(`would free ${overview.nextgc.bytes} bytes of ${overview.size} `);
  expect(overview).toMatchObject({
    limit: 1,
    clones: [{ path: box.path(clones[0]), state: 'living' }],
    nextrepack: { data: { packs: 6 } },
  });
  expect(
    box
      .shoal(clones[0], 'cache', '--no-daemon', ...settingFlags({ 'data.generations': '1MB', cachelimit: '1GB' }))
      .replaceAll(box.path(clones[0], '..'), '')
      .replace(/[\d.]+ (?:KB|bytes)/g, 'SIZE')
      .replace(/ +SIZE/g, ' SIZE')
      .replace(/#+/g, '#'),
  ).toMatchInlineSnapshot(`
    "cache: /cache
    size: SIZE of 1.00 GB (0%)

    contents                     count        size  share
    datapacks up to 1.00 MB          6 SIZE  #
    historypacks up to SIZE        6 SIZE  #
    indexes of packs SIZE  #
    total SIZE

    hit rate: unknown, since no daemon is running to count

    clones: 1
      /clone0

    next repack: merge 6 datapacks (SIZE), merge 6 historypacks (SIZE)
    next gc:     nothing to remove
    "
  `);
  expect(cacheFiles(cache)).toEqual(files);
  box.shoal(clones[0], 'gc', ...limit);
  expect(packedEntries(cache)).toHaveLength(revisions - overview.nextgc.revisions);
});

test('in a server repository, old blobs that no head has expire, as with hg', () => {
  const left = ['shoal', 'hg'].map((tool) => {
    box.copy('mono', `server-${tool}`);
    const folder = box.path(`server-${tool}/.hg/remotefilelogcache`);
    for (const file of cacheFiles(folder)) age(`${folder}/${file}`, file.startsWith('only') ? 5 : 20);
    box[tool]('.', 'gc', `server-${tool}`, ...settingFlags({ serverexpiration: 10 }));
    return cacheFiles(folder);
  });
  expect(left[0]).toEqual(left[1]);
  expect(left[0]).toHaveLength(9);
  fs.renameSync(box.path('server-shoal/.hg/remotefilelogcache'), box.path('elsewhere'));
  expect(
    box.shoal('server-shoal', 'gc', ...settingFlags({ serverexpiration: 1, servercachepath: box.path('elsewhere') })),
  ).toMatch(/^removed 5 of 9 server blobs/);
});

test('any sequence of fetches, repacks and gcs keeps every needed revision, for hg too', async () => {
  const rev = fc.constantFrom(...REVS);
  const step = fc.record({
    action: fc.constantFrom('update', 'update', 'prefetch', 'prefetch', 'repack', 'incremental', 'gc', 'gc'),
    clone: fc.nat(1),
    rev,
    overrides: fc.subarray([
      'remotefilelog.gcrepack=true',
      'remotefilelog.repackonhggc=true',
      'remotefilelog.cachelimit=50KB',
      'remotefilelog.data.generations=1KB',
      'packs.maxchainlen=1',
      'packs.maxpacksize=30KB',
      'packs.maxpackfilecount=2',
    ]),
  });
  await using resources = new Resources();
  const context = silentContext();
  const finalReads = [];
  const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 14 }), async (steps) => {
    const { cache, clones } = world('null', 'null');
    fs.rmSync(`${cache}/packs`, { recursive: true });
    const at = [];
    for (const { action, clone, rev, overrides } of steps) {
      using repo = openClone(box, clones[clone], overrides, resources);
      if (action === 'update') await update(repo, { rev: String(rev) }, context);
      else if (action === 'prefetch') await prefetch(repo, { revs: [`${rev}:`] }, context);
      else if (action === 'gc') await gc({ config: repo.config, resources, repos: [repo] }, context);
      else await repack(repo, { incremental: action === 'incremental' }, context);
      if (action === 'update') at[clone] = rev;
      for (const needed of Object.values(at)) expect(cachedContents(repo, needed)).toEqual(expected[needed]);
      expect(packFiles(cache, '.corrupt')).toEqual([]);
    }
    for (const [clone, needed] of Object.entries(at)) finalReads.push([clones[clone], needed]);
  });
  await fc.assert(property, seeded(12));

  const read = (clone, needed) => ['--cwd', box.path(clone), 'cat', '-r', String(needed), 'glob:**', ...OFFLINE];
  expect(finalReads.length).toBeGreaterThan(5);
  expect(
    hgBatch(
      box,
      finalReads.map(([clone, needed]) => read(clone, needed)),
    ),
  ).toEqual(
    hgBatch(
      box,
      finalReads.map(([, needed]) => read('mono', needed)),
    ),
  );
});
