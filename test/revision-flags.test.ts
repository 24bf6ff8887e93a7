import { COPIES_FLAG, ELLIPSIS_FLAG, silentContext } from '@shoal/core';
import { commit } from '@shoal/rewrite';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { manyFiles, readTree, runHgSteps, Sandbox, STOCK_SERVER, startHttpServer } from './support/index.ts';
import { openClone, packedEntries } from './support/read-packs.ts';
import { FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
const CENSOR = '--config extensions.censor= censor';
const IGNORE = ['--config', 'censor.policy=ignore'];
const cacheAt = (name) => ['--config', `remotefilelog.cachepath=${box.path(name)}`];

/** `later` is censored in revision 1, after the clone `early` has cached it. `first` is censored in revision 0 of `hopeless`. */
beforeAll(() => {
  const url = box.initServer('mono');
  const lines = (word) => `$ (seq 50; echo ${word}) > later`;
  runHgSteps(box, 'mono', [
    lines('zero'),
    'commit -A -m 0',
    lines('password'),
    'commit -m 1',
    lines('two'),
    'commit -m 2',
  ]);
  box.shoal('.', 'clone', url, 'early', ...cacheAt('early-cache'));
  box.shoal('early', 'prefetch', '-r', 'all()');
  box.shoal('early', 'repack');
  runHgSteps(box, 'mono', [`${CENSOR} -r 1 -t gone later`, '$ rm -r .hg/remotefilelogcache']);

  box.initServer('hopeless');
  box.commit('hopeless', '0', { 'd1/first': 'password '.repeat(9), ...manyFiles(12) });
  box.commit('hopeless', '1', { 'd1/first': 'clean\n' });
  runHgSteps(box, 'hopeless', [`${CENSOR} -r 0 d1/first`]);
});
afterAll(() => box[Symbol.dispose]());

test.each([
  ['shallow', []],
  ['streamed', ['--config', 'remotefilelog.excludepattern=later']],
  ['pulled', ['--pull', '--config', 'remotefilelog.excludepattern=later']],
])("a censored revision that is %s gives hg's error or nothing, and its descendants read normally", (clone, args) => {
  box.shoal('.', 'clone', 'ssh://server/mono', clone, ...args);
  expect(box.read(`${clone}/later`)).toBe(box.read('mono/later'));
  const firstLine = ({ stderr, status }) => [/^abort.*/m.exec(stderr)[0], status];
  for (const command of [
    ['cat', '-r', '1', 'later'],
    ['update', '1'],
  ])
    expect(firstLine(box.tryShoal(clone, ...command))).toEqual(firstLine(box.tryHg('mono', 'cat', '-r', '1', 'later')));
  expect(box.shoal(clone, 'log', '-p', 'later', ...IGNORE)).toBe(box.hg('mono', 'log', '-p', 'later', ...IGNORE));
  box.shoal(clone, 'update', '1', ...IGNORE);
  expect([box.read(`${clone}/later`), box.shoal(clone, 'status')]).toEqual(['', '']);
  box.shoal(clone, 'verify', ...IGNORE);
  const { status, stderr } = box.tryShoal(clone, 'verify');
  const refusal = [1, ' later@1: censored file data\n1 integrity errors encountered!\n'];
  expect([status, stderr]).toEqual(clone === 'shallow' ? [0, ''] : refusal);
});

test('a tombstone replaces the cached text at the next repack, and is no delta base', () => {
  // No stock server sends one, so this one goes from its filelog to the cache as a loose blob.
  using server = openClone(box, 'mono');
  using early = openClone(box, 'early');
  const key = server.manifest(1).get('later');
  early.files.cache.loose.write([
    { key, raw: server.files.readStored(key).raw, ancestry: early.files.ancestry(key, new Map()) },
  ]);
  box.shoal('early', 'repack', '--incremental');
  const entries = packedEntries(box.path('early-cache'));
  const [tombstone, ...others] = entries.toSorted((a, b) => b.flags - a.flags);
  expect([tombstone.flags, others.length, others.filter(({ base }) => base === tombstone.node)]).toEqual([
    0x8000,
    2,
    [],
  ]);
  expect(box.tryShoal('early', 'cat', '-r', '1', 'later', ...FAILING_SSH).stderr).toContain('censored node');
  expect(box.shoal('early', 'cat', '-r', '0', 'later', ...FAILING_SSH)).toContain('zero');
});

test.each(['ssh', 'http'])(
  'a file that the server dies on over %s is named, and the others are fetched',
  async (scheme) => {
    await using http = scheme === 'http' ? await startHttpServer(box, 'hopeless', { stock: true }) : undefined;
    const { stderr } = box.tryShoal(
      '.',
      'clone',
      http?.url ?? 'ssh://server/hopeless',
      scheme,
      ...cacheAt(`${scheme}-cache`),
      ...STOCK_SERVER,
    );
    expect(stderr).toMatch(/^abort: cannot fetch 1 file from .*: the server fails on d1\/first@\w{12}$/m);
    const { 'd1/first': _, ...others } = readTree(box.path('hopeless'));
    expect(readTree(box.path(scheme))).toEqual(others);
    box.shoal(scheme, 'sparse', '--exclude', 'd1/first');
    box.shoal(scheme, 'update');
    expect(box.shoal(scheme, 'status', '--clean').split('\n')).toHaveLength(13);
  },
);

test("a program's own two processors apply to its commits, and without them the revision is refused by name", async () => {
  box.shoal('.', 'clone', 'ssh://server/mono', 'stacked');
  box.write('stacked/later', 'stacked\n');
  const coded = (encoding) => ({
    write: (bytes) => ({ bytes: Buffer.from(bytes.toString(encoding)), isHashed: false }),
    read: (bytes) => ({ bytes: Buffer.from(bytes.toString(), encoding), isHashed: true }),
    checkRaw: () => false,
    claims: (path) => path === 'later',
  });
  using repo = openClone(box, 'stacked');
  repo.files.processors.register(ELLIPSIS_FLAG, coded('hex'));
  repo.files.processors.register(COPIES_FLAG, coded('base64'));
  const node = await commit(repo, { message: 'stacked', date: '0 0' }, silentContext());
  box.copy('mono', 'twin');
  box.commit('twin', 'stacked', { later: 'stacked\n' }, '-d', '0 0');
  expect(node).toBe(box.hg('twin', 'log', '-r', '.', '-T', '{node}'));
  const key = repo.manifest(3).get('later');
  expect(String(repo.files.readStored(key).raw.bytes)).toBe(Buffer.from(btoa('stacked\n')).toString('hex'));
  expect(String(repo.files.read(key))).toBe('stacked\n');
  expect(box.tryShoal('stacked', 'cat', 'later').stderr).toMatch(
    /^abort: later@\w+: missing processor for flag 0x1000/,
  );
});
