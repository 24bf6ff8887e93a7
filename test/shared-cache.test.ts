import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, manyFiles, readTree, Sandbox, SHOAL } from './support/index.ts';
import { openClone } from './support/read-packs.ts';
import { ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ daemon: 'default' });
afterAll(() => box[Symbol.dispose]());
const URL = 'ssh://server/mono';
const VERSIONS = 4;
const IS_ROOT = process.getuid() === 0;

beforeAll(() => {
  fs.appendFileSync(box.hgrc, '[trusted]\nusers = *\n');
  box.initServer('mono');
  for (let version = 0; version < VERSIONS; version++) box.commit('mono', `v${version}`, manyFiles(20, `v${version} `));
});

test('shoal, hg, the daemon, repack and gc work on one clone and one cache at once', async () => {
  box.shoal('.', 'clone', URL, 'busy');
  const run = async (tool, ...args) => {
    const [program, ...rest] = tool === 'hg' ? ['hg', ...args] : [process.execPath, SHOAL, ...args];
    return (await promisify(execFile)(program, rest, { cwd: box.path('busy'), env: box.env })).stdout;
  };
  const repeat = async (work) => {
    for (let round = 0; round < VERSIONS; round++) await work(round);
  };
  const commits = (tool) =>
    repeat((round) => {
      box.write(`busy/${tool}`, `${tool} ${round}\n`);
      return run(tool, 'commit', '--addremove', '-m', `${tool} ${round}`, tool);
    });
  await Promise.all([
    commits('hg'),
    commits('shoal'),
    repeat(async (round) =>
      expect(await run('shoal', 'cat', `-r${round}`, 'd1/f1')).toBe(manyFiles(20, `v${round} `)['d1/f1']),
    ),
    repeat(() => run('shoal', 'repack')),
    repeat(() => run('shoal', 'gc', '--config', 'remotefilelog.cachelimit=1')),
    repeat(() => run('shoal', 'status')),
  ]);
  for (const tool of ['hg', 'shoal']) {
    const added = box[tool]('busy', 'log', '-r', 'draft()', '-p', '-T', ' ').match(/^\+\w.*/gm);
    expect(added.sort()).toEqual(
      ['hg', 'shoal'].flatMap((name) => Array.from({ length: VERSIONS }, (_, round) => `+${name} ${round}`)),
    );
    expect(box[tool]('busy', 'status')).toBe('');
  }
  expect(box.tryShoal('busy', 'verify')).toMatchObject({ status: 0, stderr: '' });
});

test('a reader follows a commit that came after it read the changelog', () => {
  box.shoal('.', 'clone', '--no-daemon', URL, 'overtaken');
  using reader = openClone(box, 'overtaken');
  expect(reader.store.changelog.length).toBe(VERSIONS);
  box.commit('overtaken', 'meanwhile', { file: 'new\n' });
  expect(reader.workingParents()).toEqual([VERSIONS, -1]);
});

/** Root may write anywhere, so it lends the command to another user, who may read what root can. Anyone else stays who they are. */
function asUser(uid, cwd, ...args) {
  const become = [
    `--reuid=${uid}`,
    `--regid=${uid}`,
    '--groups=users',
    '--inh-caps=+dac_read_search',
    '--ambient-caps=+dac_read_search',
  ];
  const command = ['sh', '-c', 'umask 077; exec "$@"', 'sh', process.execPath, SHOAL, '--no-daemon', ...args];
  const { status, stdout, stderr } = IS_ROOT
    ? box.run('setpriv', [...become, ...command], { cwd })
    : box.run(command[0], command.slice(1), { cwd });
  expect(status, stderr).toBe(0);
  return { stdout, stderr };
}

function folderForAll(name) {
  fs.chmodSync(box.dir, 0o755);
  fs.mkdirSync(box.path(name));
  fs.chmodSync(box.path(name), 0o777);
}

test('a read-only cache is read, and what it lacks is kept in the clone', () => {
  folderForAll('reader');
  box.shoal('.', 'clone', '--no-daemon', ...ownCacheFlags(box, 'frozen'), 'mono', 'filler');
  box.run('chmod', ['-R', 'a-w', 'frozen-cache']);
  const before = readTree(box.path('frozen-cache'));
  expect(asUser(5001, '.', 'clone', ...ownCacheFlags(box, 'frozen'), 'mono', 'reader/clone').stderr).toBe('');
  expect(asUser(5001, 'reader/clone', 'update', '0').stderr).toMatch(
    /^warning: cannot write to the cache .*, so fetched files stay in this clone\n$/,
  );
  expect(asUser(5001, 'reader/clone', 'cat', 'd1/f1', '--config=paths.default=/gone').stdout).toMatch(/^v0 file 1/);
  expect(readTree(box.path('frozen-cache'))).toEqual(before);
  box.run('chmod', ['-R', 'u+w', 'frozen-cache']);
});

test('two users share a cache through its group, and each repacks what the other fetched', () => {
  folderForAll('team');
  const group = IS_ROOT ? 'users' : box.run('id', ['-gn']).stdout.trim();
  const shared = [
    `--config=remotefilelog.cachepath=${box.path('team/cache')}`,
    `--config=remotefilelog.cachegroup=${group}`,
  ];
  for (const [rev, uid] of [5001, 5002].entries())
    expect(asUser(uid, '.', 'clone', ...shared, `-u${rev}`, 'mono', `team/${uid}`).stderr).toBe('');
  for (const [rev, uid] of [5002, 5001].entries()) {
    for (const command of [['repack'], ['gc'], ['update', `${rev}`, '--config=paths.default=/gone']])
      expect(asUser(uid, `team/${uid}`, ...shared, ...command).stderr).toBe('');
    expect(box.read(`team/${uid}/d1/f1`)).toMatch(`v${rev} file 1`);
  }
  expect(cacheFiles(box.path('team/cache/packs'))).toHaveLength(4);
  expect(box.read('team/cache/repos').trim().split('\n')).toHaveLength(2);
  for (const file of cacheFiles(box.path('team/cache')))
    expect(fs.statSync(box.path('team/cache', file)).mode & 0o040).toBe(0o040);
});

test("gc goes by the lists that other users' clones leave, with or without a daemon, and finds a moved clone", () => {
  folderForAll('lists');
  const group = IS_ROOT ? 'users' : box.run('id', ['-gn']).stdout.trim();
  const shared = [`cachepath=${box.path('lists/cache')}`, `cachegroup=${group}`].map(
    (text) => `--config=remotefilelog.${text}`,
  );
  const lists = () => readTree(box.path('lists/cache/shoal/needs-1'));
  box.shoal('.', 'clone', '--no-daemon', ...shared, '-u1', 'mono', 'lists/theirs');
  box.shoal('lists/theirs', 'prefetch', '-r0', '--no-daemon');
  const first = lists();
  box.shoal(
    'lists/theirs',
    'update',
    'null',
    '--config=remotefilelog.backgroundprefetch=false',
    '--config=shoal.poll=false',
  );
  box.shoal('lists/theirs', 'daemon', 'wait');
  box.shoal('lists/theirs', 'daemon', 'stop');
  expect(lists()).not.toEqual(first);
  box.shoal('lists/theirs', 'update', '2', '--no-daemon');
  // A gc that read this clone would keep everything. Without root, the clone is closed instead of being another's.
  fs.appendFileSync(box.path('lists/theirs/.hg/requires'), 'frobnicate\n');
  if (!IS_ROOT) fs.chmodSync(box.path('lists/theirs'), 0);

  asUser(5001, '.', 'clone', ...shared, '-u3', 'mono', 'lists/ours');
  fs.renameSync(box.path('lists/ours'), box.path('lists/moved'));
  asUser(5001, 'lists/moved', 'status');
  asUser(5001, '.', 'gc', ...shared, '--config=remotefilelog.cachelimit=1');
  fs.chmodSync(box.path('lists/theirs'), 0o755);
  const cat = (rev) =>
    box.tryShoal('lists/moved', 'cat', `-r${rev}`, 'd1/f1', '--no-daemon', '--config=paths.default=/gone');
  expect([2, 3].map((rev) => cat(rev).status)).toEqual([0, 0]);
  expect(cat(0).status).toBe(255);
});
