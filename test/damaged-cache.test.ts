import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cacheFiles, manyFiles, readTree, Sandbox } from './support/index.ts';
import { packFiles } from './support/read-packs.ts';
import { NO_DAEMON, OFFLINE, settingFlags } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
const FILES = 40;
let contents;
let serial = 0;

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'files', manyFiles(FILES));
  box.hg('mono', 'tag', 'v1');
  contents = box.hg('mono', 'cat', 'glob:d*/*');
  box.shoal('.', 'clone', url, 'clone', ...settingFlags({ cachepath: box.path('packed') }));
  box.hg('clone', 'prefetch', '-r', 'tip', ...settingFlags({ cachepath: box.path('loose') }));
});
afterAll(() => box[Symbol.dispose]());

function edit(file, change) {
  const bytes = fs.readFileSync(file);
  fs.rmSync(file);
  const changed = change(bytes);
  if (changed) fs.writeFileSync(file, changed);
}

const flip = (at) => (bytes) => bytes.fill(~bytes.at(at(bytes)) & 0xff, at(bytes), at(bytes) + 1);
const middle = (bytes) => bytes.length >> 1;

/** A copy of a cache in which the first file with `suffix` was changed, or removed. No daemon runs for it. */
function damaged(template, suffix, change) {
  const path = box.path(`cache${serial++}`);
  box.copy(template, path);
  edit(`${path}/${cacheFiles(path).find((file) => file.endsWith(suffix))}`, change);
  return { path, flags: [...settingFlags({ cachepath: path, debug: true }), ...NO_DAEMON] };
}

function fetchesOf({ stderr }) {
  return Number(/^(\d+) files fetched/m.exec(stderr)?.[1] ?? 0);
}

const warningsOf = ({ stderr }) => stderr.match(/^warning: set aside damaged/gm)?.length ?? 0;

/** What each kind of damage costs, in files fetched again. */
const DAMAGE = [
  ['a flipped byte in a datapack', '.datapack', flip(middle), 1],
  ['a bad length in a datapack', '.datapack', flip(() => 1), 1],
  ['a truncated datapack', '.datapack', (bytes) => bytes.subarray(0, -10), 1],
  ['a truncated index', '.dataidx', (bytes) => bytes.subarray(0, -10), 0],
  ['a missing index', '.dataidx', () => undefined, 0],
  ['a missing datapack', '.datapack', () => undefined, FILES],
  ['a flipped parent in a historypack', '.histpack', flip((bytes) => bytes.length - 50), 1],
  ['a truncated historypack', '.histpack', (bytes) => bytes.subarray(0, -10), 1],
  ['a missing history index', '.histidx', () => undefined, 0],
];

describe.each([['cat'], ['verify'], ['repack']])(
  '%s sets a damaged pack aside with one warning, and rescues the rest',
  (command) => {
    test.each(DAMAGE)('%s', (_name, suffix, change, lost) => {
      const { path, flags } = damaged('packed', suffix, change);
      const cat = () => box.tryShoal('clone', 'cat', 'glob:d*/*', ...flags);
      const first = command === 'cat' ? cat() : box.tryShoal('clone', command, ...flags, ...OFFLINE);
      expect([first.status, warningsOf(first)]).toEqual([command === 'verify' ? 1 : 0, 1]);
      const read = command === 'cat' ? first : cat();
      expect([read.stdout, fetchesOf(read), warningsOf(read)]).toEqual([contents, lost, command === 'cat' ? 1 : 0]);
      expect(packFiles(path, '.corrupt').length).toBeGreaterThan(0);
    });
  },
);

test('with a daemon running for the cache, each kind of damage costs as much', () => {
  const flags = settingFlags({ cachepath: box.path('served'), debug: true });
  box.copy('packed', 'served');
  box.shoal('clone', 'daemon', 'start', ...flags, '--config', 'shoal.daemon=true');
  for (const [name, suffix, change, lost] of DAMAGE) {
    fs.rmSync(box.path('served/packs'), { recursive: true });
    box.copy(`${damaged('packed', suffix, change).path}/packs`, 'served/packs');
    const read = box.tryShoal('clone', 'cat', 'glob:d*/*', ...flags, '--config', 'shoal.daemon=true');
    expect([read.stdout, fetchesOf(read), warningsOf(read)], name).toEqual([contents, lost, 1]);
  }
});

test('a wrong index entry, which no reader can notice, is found by verify, and gc clears what was set aside', () => {
  const { path, flags } = damaged(
    'packed',
    '.dataidx',
    flip((bytes) => bytes.length - 30),
  );
  expect(box.tryShoal('clone', 'verify', ...flags).stderr).toContain(
    `(its index is wrong); ${FILES} revisions were rescued`,
  );
  expect(box.tryShoal('clone', 'verify', ...flags)).toMatchObject({ status: 0, stderr: '' });
  box.shoal('clone', 'gc', ...flags);
  expect(packFiles(path, '.corrupt')).toEqual([]);
  expect(box.hg('clone', 'cat', 'glob:d*/*', ...flags, ...OFFLINE)).toBe(contents);
});

test('a damaged loose blob is set aside and logged, and does not stop a repack', () => {
  const blob = cacheFiles(box.path('loose'))[0];
  for (const command of [['cat', 'glob:d*/*'], ['repack'], ['verify']]) {
    const { path, flags } = damaged('loose', blob, flip(middle));
    const result = box.tryShoal('clone', ...command, ...flags, ...settingFlags({ validatecachelog: `${path}/log` }));
    expect([result.status, warningsOf(result)]).toEqual([command[0] === 'verify' ? 1 : 0, 1]);
    expect(fs.readFileSync(`${path}/log`, 'utf8')).toBe(`corrupt ${path}/${blob} during read\n`);
    expect(box.shoal('clone', 'cat', 'glob:d*/*', ...flags)).toBe(contents);
  }
});

test('validatecache: strict makes prefetch find damage, and off still gives no wrong byte', () => {
  const { path, flags } = damaged('packed', '.datapack', flip(middle));
  expect(fetchesOf(box.tryShoal('clone', 'prefetch', ...flags))).toBe(0);
  box.copy(path, `${path}-twin`);
  expect(fetchesOf(box.tryShoal('clone', 'prefetch', ...flags, ...settingFlags({ validatecache: 'strict' })))).toBe(1);
  const off = box.tryShoal(
    'clone',
    'cat',
    'glob:d*/*',
    ...settingFlags({ cachepath: `${path}-twin`, validatecache: 'off' }),
  );
  expect([off.stdout, off.stderr, packFiles(`${path}-twin`, '.corrupt')]).toEqual([contents, '', []]);
});

test('verifyremotefilelog checks blobs, compressed ones and packs, and changes nothing', () => {
  const sound = [['loose'], ['packed'], ['-d', 'mono/.hg/remotefilelogcache']].map((args) =>
    box.tryShoal('.', 'verifyremotefilelog', ...args),
  );
  expect(sound.map(({ status, stdout }) => [status, stdout])).toEqual(sound.map(() => [0, '']));
  const blob = cacheFiles(box.path('loose'))[0];
  const { path } = damaged('loose', blob, flip(middle));
  expect(box.tryShoal('.', 'verifyremotefilelog', path)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(`^${blob}: integrity check failed`),
  });
  expect(cacheFiles(path)).toEqual(cacheFiles(box.path('loose')));
});

describe("verify checks the clone's own store, and leaves it as it is", () => {
  beforeAll(() => {
    box.copy('clone', 'worked');
    box.commit('worked', 'mine', { mine: 'unpushed work\n' });
  });

  test('when it is sound', () => {
    expect(box.shoal('worked', 'verify')).toMatchInlineSnapshot(`
      "checking changesets
      checking manifests
      crosschecking files in changesets and manifests
      checking files
      checked 3 changesets, 3 manifests and 2 file revisions in the clone
      checking the cache
      checked 2 packs and 0 loose blobs in the cache
      "
    `);
  });

  test.each([
    ['changelog', (file) => file.startsWith('00changelog')],
    ['manifest', (file) => file.startsWith('00manifest')],
    ['filelog', (file) => file.includes('hgtags')],
    ['unpushed revision', (file) => /[0-9a-f]{40}$/.test(file)],
  ])('with a damaged %s', (name, isVictim) => {
    box.copy('worked', name);
    const store = box.path(name, '.hg/store');
    edit(
      `${store}/${cacheFiles(store).find(isVictim)}`,
      flip((bytes) => (name.startsWith('un') ? 5 : bytes.length - 5)),
    );
    const before = readTree(store);
    const { status, stderr } = box.tryShoal(name, 'verify');
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^ .+\n1 integrity errors encountered!\n$/)]);
    expect(readTree(store)).toEqual(before);
  });
});
