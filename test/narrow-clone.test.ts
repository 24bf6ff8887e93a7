/** Making narrow clones, and exchanging changesets with them. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { daemonStatus } from './support/daemon-status.ts';
import {
  configure,
  copyServer,
  expectHgVerifies,
  hgArguments,
  hgBatch,
  makeNarrowServer,
  noise,
  readTree,
  runHgSteps,
  Sandbox,
  SPAWNED_SHOAL_SERVER,
  STOCK_SERVER,
  startHttpServer,
  storedRevlogs,
  words,
} from './support/index.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
beforeAll(() => {
  for (const kind of ['flat', 'tree'] as const) makeNarrowServer(box, kind, kind);
});

const HG_NARROW = ['--config=extensions.narrow=', '--config=experimental.changegroup3=true'];
let serial = 0;
function clone(line: string, ...more: string[]) {
  const name = `clone${++serial}`;
  box.shoal('.', 'clone', ...words(line), name, ...more);
  return name;
}
const filesOf = (name: string) => Object.keys(readTree(box.path(name))).filter(Boolean);
const APP = ['app/main', 'app/ui/view'];
const APP_TREES = ['meta/app/00manifest.i', 'meta/app/ui/00manifest.i'];
const hgSays = (name: string, ...lines: string[]) =>
  hgBatch(
    box,
    lines.map((line) => hgArguments(name, line)),
  ).map(({ status, stdout, stderr }) => (status === 0 ? stdout : stderr));

describe.each(['flat', 'tree'])('with %s manifests', (kind) => {
  const trees = kind === 'tree' ? APP_TREES : [];

  test.each([
    '--include app --include lib/deep/ --exclude app/ui --include rootfilesin:',
    '--exclude lib --exclude rootfilesin:app',
    '',
  ])('a clone with the patterns "%s" is the one that hg makes', (patterns) => {
    const line = `--narrow ${patterns} ssh://server/${kind}`;
    const ours = clone(`--no-shallow --pull ${line}`);
    box.hg('.', 'clone', ...HG_NARROW, ...words(line), `${ours}-hg`);
    configure(box, `${ours}-hg`, 'extensions.narrow=');
    const [byShoal, byHg] = [ours, `${ours}-hg`].map((name) => ({
      files: readTree(box.path(name)),
      revlogs: storedRevlogs(box, name),
      specs: ['store/narrowspec', 'narrowspec.dirstate'].map((file) => box.read(`${name}/.hg/${file}`)),
      checks: hgSays(name, 'verify -q', 'status'),
      requires: box.read(`${name}/.hg/store/requires`),
    }));
    expect(byShoal).toEqual(byHg);
    expect(box.shoal(`${ours}-hg`, 'log', '-T{desc}.')).toContain('two.one.');
  });

  test('a shallow clone pulls and pushes, in turn with hg, and stores nothing outside', () => {
    const server = `${kind}-moving`;
    const work = clone(`--narrow --include app ${copyServer(box, kind, server)}`);
    expect([filesOf(work), storedRevlogs(box, work)]).toEqual([APP, trees]);
    box.commit(server, 'three', { 'app/main': 'three\n', 'lib/core': 'three\n', 'new/far/file': 'new\n' });
    expect(box.shoal(work, 'incoming', '-q', '-T{desc}')).toContain('three');
    box.shoal(work, 'pull', '-u');
    box.commit(server, 'four', { 'app/ui/view': 'four\n', 'docs/guide': 'four\n' });
    runHgSteps(box, work, ['pull -u', '$ echo hg >> app/main', 'commit -m by-hg']);
    box.write(`${work}/app/ui/view`, 'shoal\n');
    box.shoal(work, 'commit', '-m', 'by-shoal');
    expect(box.shoal(work, 'outgoing', '-q', '-T{desc} ')).toBe('by-hg by-shoal ');
    box.shoal(work, 'push');
    expect(storedRevlogs(box, work)).toEqual(trees);
    expectHgVerifies(box, server);
    expect(box.hg(server, 'status', '--rev', '4:tip')).toBe('M app/main\nM app/ui/view\n');
  });

  test('a whole bundle is applied only as far as the clone reaches, and its changesets are not pushed', () => {
    const [other, server] = [`${kind}-other`, `${kind}-kept`];
    copyServer(box, kind, other);
    box.commit(other, 'both', { 'app/main': 'both\n', 'lib/deep/er/leaf': 'both\n' });
    box.hg(
      other,
      'bundle',
      '--base',
      '2',
      ...(kind === 'tree' ? ['-t', 'none-v2;cg.version=03'] : []),
      `../${other}.hg`,
    );
    const work = clone(`--no-shallow --narrow --include app ${copyServer(box, kind, server)}`);
    const before = storedRevlogs(box, work);
    expect(box.shoal(work, 'unbundle', '-u', `../${other}.hg`)).toContain('1 changes to 1 files');
    expect([storedRevlogs(box, work), box.read(`${work}/app/main`)]).toEqual([before, 'both\n']);
    expect(box.tryShoal(work, 'push').stderr).toMatch(/cannot push: changeset \w+ changes lib\/.*outside the narrow/);
    expect(box.tryShoal(work, 'bundle', '--base', '2', '../part.hg').stderr).toContain('only a clone as narrow');
    const wider = clone(`--no-shallow --narrow --include app --include lib ssh://server/${server}`);
    for (const command of ['unbundle', 'pull'])
      expect(box.tryShoal(wider, command, '../part.hg').stderr).toMatch(/abort: .*\n.*a narrow clone/);
    expect(box.shoal(wider, 'log', '-rtip', '-T{rev}')).toBe('2');

    const backup = /bundle to (.*)/.exec(box.shoal(work, 'strip', '3'))[1];
    box.shoal(work, 'unbundle', backup);
    expect(box.tryShoal(work, 'tracked', '--addinclude', 'lib').stderr).toContain('the server does not have it');
    box.shoal(work, 'tracked', '--addinclude', 'lib', `../${other}`);
    box.shoal(work, 'push');
    for (const repo of [server, work]) expect(hgSays(repo, 'verify -q')).toEqual(['']);
  });
});

test.each(['flat', 'tree'])('a clone of %s manifests that tracks nothing can pull, strip and be widened', (kind) => {
  const work = clone(`--narrow --pull -r 1 ssh://server/${kind}`);
  for (const line of [
    'pull -u',
    'log -p',
    'status',
    'strip 2',
    'verify',
    'pull -u',
    'tracked --addinclude app',
    'verify',
  ])
    box.shoal(work, ...words(line));
  expect(filesOf(work)).toEqual(APP);
});

test('a clone comes over http, from a folder and from either ssh server', async () => {
  await using http = await startHttpServer(box, 'tree');
  const sources = [
    [http.url],
    ['tree'],
    ...[STOCK_SERVER, SPAWNED_SHOAL_SERVER].map((how) => ['ssh://server/tree', ...how]),
  ];
  for (const [source, ...how] of sources) {
    const work = clone(`--narrow --include app ${source}`, ...how);
    box.shoal(work, 'tracked', '--addinclude', 'docs', ...how);
    expect([filesOf(work), storedRevlogs(box, work)], source).toEqual([
      [...APP, 'docs/guide'],
      [...APP_TREES, 'meta/docs/00manifest.i'],
    ]);
  }
});

test('a narrowspec file makes a narrow clone, and without --narrow the same flags make a sparse one', () => {
  box.write('spec', '[include]\npath:app\n[exclude]\npath:app/ui\n');
  const said = box.shoal('.', 'clone', '--narrowspec', 'spec', '--include', 'top', 'ssh://server/tree', 'specified');
  expect(said).toContain(`reading narrowspec from '${box.path('spec')}'\n`);
  expect(box.shoal('specified', 'tracked')).toBe('I path:app\nI path:top\nX path:app/ui\n');
  const sparse = clone('--include app ssh://server/tree');
  expect(filesOf(sparse)).toEqual(['.hgtags', ...APP]);
  expect(box.tryShoal(sparse, 'tracked').stderr).toContain('only supported on repositories cloned with --narrow');
});

test('narrow, sparse, shallow, a share and LFS work together', () => {
  const url = copyServer(box, 'tree', 'large', 'extensions.lfs=', 'lfs.track=size(">2KB")');
  const store = `lfs.url=file://${box.path('large/.hg/store/lfs/objects')}`;
  const [inside, outside] = [noise(3000, 1), noise(3000, 2)];
  const profile = '[include]\napp/big\napp/profile\nlib/big\n';
  box.commit('large', 'large', { 'app/big': inside, 'lib/big': outside, 'app/profile': profile });
  const work = clone(`--narrow --include app --enable-profile app/profile ${url}`, '--config', store);
  expect(filesOf(work)).toEqual(['app/big', 'app/profile']);
  box.shoal('.', 'share', work, 'second');
  expect(filesOf('second')).toEqual(['app/big', 'app/main', 'app/profile', 'app/ui/view']);
  box.shoal(work, 'tracked', '--addinclude', 'lib');
  expect(filesOf(work)).toEqual(['app/big', 'app/profile', 'lib/big']);
  box.shoal('second', 'tracked', '--update-working-copy');
  for (const name of [work, 'second']) expect(fs.readFileSync(box.path(name, 'lib/big'))).toEqual(outside);
});

test('the clone of a narrow clone is as narrow, has its drafts, and cannot be wider', () => {
  const first = clone('--narrow --include app ssh://server/tree');
  box.write(`${first}/app/main`, 'draft\n');
  box.shoal(first, 'commit', '-m', 'draft');
  const second = clone(first);
  expect([box.shoal(second, 'tracked'), box.read(`${second}/app/main`)]).toEqual(['I path:app\n', 'draft\n']);
  expect(box.tryShoal('.', 'clone', '--narrow', '--include', 'lib', first, 'wider').stderr).toContain('narrow clone');
  expect(fs.existsSync(box.path('wider'))).toBe(false);
  // What the first clone knows of the server must not pass for a whole history.
  expect(filesOf(clone('ssh://server/tree'))).toContain('lib/deep/er/leaf');
});

test('a stock server that is a narrower clone is refused', () => {
  const narrower = clone('--no-shallow --narrow --include app tree');
  const { stderr } = box.tryShoal(
    '.',
    'clone',
    '--no-shallow',
    '--pull',
    `ssh://server/${narrower}`,
    'refused',
    ...STOCK_SERVER,
  );
  expect(stderr).toMatch(/without one of its trees.*\n.*may be a narrow clone/);
});

test('the whole history of a file comes from a stock server without the trees outside', () => {
  const url = box.initServer('long', '--config', 'experimental.treemanifest=true');
  configure(box, 'long', 'extensions.narrow=');
  runHgSteps(box, 'long', [
    'debugbuilddag --overwritten-file +260',
    'update',
    '$ mkdir far; touch far/x',
    'commit -Am far',
  ]);
  const work = clone(`--narrow --include of ${url}`, ...STOCK_SERVER);
  box.write('recording-ssh', `#!/bin/sh\n'${box.ssh}' "$@" | tee -a '${box.path('replies')}'\n`, 0o755);
  box.shoal(
    work,
    'prefetch',
    '-r',
    'all()',
    '--no-daemon',
    ...STOCK_SERVER,
    '--config',
    `ui.ssh=${box.path('recording-ssh')}`,
  );
  // A filelog comes in a changegroup, and a tree under the name of its folder.
  expect(box.read('replies')).toContain('CHANGEGROUP');
  expect(box.read('replies')).not.toMatch(/meta\/far|\0far\/[^x]/);
});

test('a streamed tree that belongs to no changeset is refused', () => {
  copyServer(box, 'tree', 'damaged');
  const file = box.path('damaged/.hg/store/meta/app/00manifest.i');
  const [index, linkRevOffset] = [fs.readFileSync(file), 20];
  index.writeUInt32BE(99, linkRevOffset);
  fs.writeFileSync(file, index);
  const { stderr } = box.tryShoal('.', 'clone', '--stream', '--narrow', '--include=app', 'damaged', 'refused');
  expect(stderr).toContain('revision 0 of the tree app/ arrived damaged');
});

test('the daemon polls only for what the clone tracks, and forgets that when it is widened', () => {
  using polled = new Sandbox({ daemon: 'default' });
  fs.cpSync(box.path('tree'), polled.path('tree'), { recursive: true });
  polled.shoal('.', 'clone', '--narrow', '--include', 'app', 'ssh://server/tree', 'work');
  polled.commit('tree', 'three', { 'app/main': 'three\n', 'docs/guide': 'three\n' });
  for (const action of ['start', 'wait']) polled.shoal('work', 'daemon', action);
  expect(daemonStatus(polled, 'work')).toMatchObject({ clones: [{ incoming: 1 }], errors: [] });
  polled.shoal('work', 'tracked', '--addinclude', 'docs');
  polled.shoal('work', 'pull', '-u');
  expect(polled.read('work/docs/guide')).toBe('three\n');
  expect(storedRevlogs(polled, 'work')).toEqual([...APP_TREES, 'meta/docs/00manifest.i']);
});

test("a stock server's access rules serve a clone that keeps within them", () => {
  const url = copyServer(box, 'flat', 'guarded', 'narrowacl.default.includes=app');
  expect(filesOf(clone(`--pull --narrow --include app ${url}`, ...STOCK_SERVER))).toEqual(APP);
  const flags = ['--narrow', '--pull', '--include=lib', url, 'refused', ...STOCK_SERVER];
  expect(box.tryShoal('.', 'clone', ...flags).stderr).toContain('not accessible');
});

test.each([
  ['flat', '--pull --narrow'],
  ['flat', '--pull --no-shallow'],
  ['tree', '--pull --narrow --include app'],
  ['flat', '--narrow --include app'],
  ['flat', '--shallow'],
])("a clone adopts the patterns of a stock server's access rules: %s %s", (kind, flags) => {
  const rules = ['narrowacl.default.includes=app', 'narrowacl.default.excludes=app/ui'];
  const url = copyServer(box, kind, `guarded${++serial}`, ...rules);
  const work = clone(`${flags} ${url}`, ...STOCK_SERVER);
  expect([filesOf(work), box.shoal(work, 'tracked')]).toEqual([['app/main'], 'I path:app\nX path:app/ui\n']);
});

test('a clone that tracks nothing shows the manifests that it lacks', () => {
  const work = clone('--pull --narrow tree');
  expect(box.shoal(work, 'log', '--debug', '-l1')).toMatch(/^manifest: +-1:[0-9a-f]{40}$/m);
  expect(box.shoal(work, 'log', '-l1', '-T{manifest}')).toMatch(/^-1:[0-9a-f]{12}$/);
});

test('what cannot be done is refused by name, and leaves nothing', () => {
  const without = copyServer(box, 'flat', 'without', 'extensions.narrow=!');
  const ellipses = copyServer(box, 'flat', 'ellipses', 'experimental.narrowservebrokenellipses=true');
  for (const [line, problem] of [
    [`--narrow --include app ${without}`, 'server does not support narrow clones'],
    [`--narrow --include app ${ellipses}`, 'ellipsis clones'],
    ['--narrow --depth 1 flat', '--depth makes an ellipsis clone'],
    ['--narrow --include glob:*.c flat', 'invalid prefix on narrow pattern: glob:*.c'],
    ['--narrow --include a,b flat', 'it contains a comma'],
    ['--narrowspec absent flat', 'cannot read narrowspecs from'],
  ]) {
    expect(box.tryShoal('.', 'clone', ...words(line), 'refused'), line).toMatchObject({
      status: 255,
      stderr: expect.stringContaining(problem),
    });
    expect(fs.existsSync(box.path('refused'))).toBe(false);
  }
  const work = clone('--narrow --include app flat');
  configure(box, work, `paths.default=${without}`);
  expect(box.tryShoal(work, 'pull').stderr).toContain('server does not support narrow clones');
});
