import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  cacheFiles,
  hgArguments,
  hgBatch,
  noise,
  readTree,
  runHgSteps,
  Sandbox,
  STOCK_SERVER,
  startHttpServer,
} from './support/index.ts';
import { configure, FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
const STORE = `lfs.url=file://${box.path('store')}`;
const RULES = '[track]\n**keep.bin = none()\n**.bin = all()\n** = size(">2KB")\n';
const [OLD, NEW, OTHER] = [noise(3000, 1), noise(3000, 2), noise(3000, 3)];
const TEXT = 'a line of text\n'.repeat(200);
/** More than is held in memory. */
const HUGE = Buffer.alloc(9 << 20, '\x01\nhuge\0');
const oidOf = (contents) => createHash('sha256').update(contents).digest('hex');
const objectFile = (contents) => oidOf(contents).replace(/^../, '$&/');
let serial = 0;

/** Revision 1 changes `a.bin` and renames `text`. The objects are in the server's own store, and in `store`. */
beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[devel]\ndefault-date = 0 0\n[extensions]\nrebase =\n`);
  box.initServer('mono');
  configure(
    box,
    'mono',
    'extensions.lfs=',
    'experimental.lfs.disableusercache=true',
    'web.push_ssl=false',
    'web.allow-push=*',
  );
  box.commit('mono', 'zero', { '.hglfs': RULES, 'a.bin': OLD, 'far/b.bin': OTHER, text: TEXT, small: 'small\n' });
  box.hg('mono', 'rename', 'text', 'moved');
  box.commit('mono', 'one', { 'a.bin': NEW });
  box.copy('mono/.hg/store/lfs/objects', 'store');
});
afterAll(() => box[Symbol.dispose]());

/** A clone with caches of its own. */
function newClone(url, ...args) {
  const name = `clone${serial++}`;
  const caches = [`remotefilelog.cachepath=${box.path(`${name}-cache`)}`, `lfs.usercache=${box.path(`${name}-lfs`)}`];
  const settings = url.startsWith('ssh') ? [...caches, STORE] : caches;
  box.shoal('.', 'clone', url, name, ...args, ...settings.flatMap((setting) => ['--config', setting]));
  configure(box, name, ...caches);
  return name;
}
const objectsIn = (folder) => cacheFiles(box.path(folder));
const objectsOf = (clone) => objectsIn(`${clone}/.hg/store/lfs/objects`);
const filesFor = (...all) => all.map(objectFile).sort();

describe.each(['http', 'file'])('with an LFS store over %s', (kind) => {
  test('a clone downloads only what it checks out, and stock hg reads what it pushes', async () => {
    const server = `mono-${kind}`;
    box.copy('mono', server);
    if (kind === 'file') configure(box, server, STORE);
    await using http = kind === 'http' ? await startHttpServer(box, server) : undefined;
    const clone = newClone(http?.url ?? `ssh://server/${server}`, '--exclude', 'far');
    expect(box.shoal(clone, 'status')).toBe('');
    expect([objectsOf(clone), objectsIn(`${clone}-lfs`)]).toEqual([filesFor(NEW, TEXT), filesFor(NEW, TEXT)]);
    expect(box.read(`${clone}/.hg/store/requires`)).toContain('\nlfs\n');
    box.shoal(clone, 'sparse', '--reset');
    expect(readTree(box.path(clone))).toEqual(readTree(box.path('mono')));

    box.copy(server, `${server}-twin`);
    for (const [tool, folder] of [
      ['shoal', clone],
      ['hg', `${server}-twin`],
    ]) {
      // Out of LFS, into it, renamed within it, exempt from it, empty, and too large to hold.
      box[tool](folder, 'rename', 'far/b.bin', 'c.bin');
      const files = { moved: 'short\n', small: `${kind}\n${TEXT}`, 'keep.bin': OLD, 'empty.bin': '', 'huge.bin': HUGE };
      for (const [name, contents] of Object.entries(files)) box.write(`${folder}/${name}`, contents);
      box[tool](folder, 'commit', '-A', '-m', 'two');
    }
    expect(box.shoal(clone, 'push')).toMatch(/lfs: uploaded 3 files[\s\S]*adding changesets/);
    const reports = [
      'log -r tip -T "{node} {lfs_files} {file_copies}"',
      'debugdata c.bin 0',
      'debugdata small 1',
      'debugdata huge.bin 0',
      'cat -r tip small',
      'verify -q',
    ];
    const results = hgBatch(
      box,
      [server, `${server}-twin`].flatMap((cwd) => reports.map((report) => hgArguments(cwd, report))),
    );
    expect(results.slice(0, reports.length)).toEqual(results.slice(reports.length));
    expect(results[0].stdout).toContain(' c.bin empty.bin far/b.bin huge.bin small ');

    const second = newClone(http?.url ?? `ssh://server/${server}`);
    expect(readTree(box.path(second))).toEqual(readTree(box.path(clone)));
    expect(box.tryShoal(second, 'cat', 'huge.bin').bytes.equals(HUGE)).toBe(true);
  });
});

test('status, binary diffs and copies come from pointers, and what prints contents downloads them', () => {
  const clone = newClone('ssh://server/mono', '-u', '0');
  fs.rmSync(box.path(`${clone}-lfs`), { recursive: true });
  fs.rmSync(box.path(clone, '.hg/store/lfs'), { recursive: true });
  box.copy('mono', 'at-zero');
  box.hg('at-zero', 'update', '0');
  for (const folder of [clone, 'at-zero']) {
    box.write(`${folder}/a.bin`, OTHER);
    box.write(`${folder}/text`, TEXT);
  }
  const compare = (...commands) => {
    const expected = hgBatch(
      box,
      commands.map((command) => hgArguments('at-zero', command)),
    );
    expect(commands.map((command) => box.shoal(clone, ...command.split(' ')))).toEqual(
      expected.map(({ stdout }) => stdout),
    );
  };
  compare(
    'status',
    'diff --nodates',
    'diff -c 1 a.bin',
    'diff --git -c 1 text moved',
    'status -C --change 1',
    'files -v -r 1',
    'files -r 1 set:size(3000)',
  );
  expect(objectsOf(clone)).toEqual([]);
  compare('cat -r 1 moved', 'annotate -r 1 moved', 'files -r 0 set:grep(line)', 'log -r diffcontains(line) -T{rev}');
  expect(box.shoal(clone, 'diff', '--git', '-c', '1')).toContain(`literal ${NEW.length}`);
});

test('shelve, amend, rebase, bundles and repack carry pointers', () => {
  const clone = newClone('ssh://server/mono', '-u', '0');
  box.write(`${clone}/far/b.bin`, HUGE);
  box.shoal(clone, 'shelve');
  expect(fs.readFileSync(box.path(clone, 'far/b.bin')).equals(OTHER)).toBe(true);
  box.shoal(clone, 'unshelve');
  box.shoal(clone, 'commit', '-m', 'huge');
  box.write(`${clone}/text`, `first\n${TEXT}`);
  box.shoal(clone, 'commit', '--amend', '-m', 'amended');
  box.shoal(clone, 'rebase', '-d', '1');
  expect(box.read(`${clone}/moved`)).toBe(`first\n${TEXT}`);
  box.shoal(clone, 'bundle', '--base', '1', '../draft.hg');
  const other = newClone('ssh://server/mono');
  box.shoal(other, 'unbundle', '-u', '../draft.hg');
  expect(readTree(box.path(other))).toEqual(readTree(box.path(clone)));
  expect(box.tryShoal(clone, 'bundle', '-t', 'v1', '--base', '1', '../old.hg').stderr).toContain(
    'bundle version 01 cannot hold far/b.bin@',
  );

  box.shoal(clone, 'repack');
  box.shoal(clone, 'update', '0', ...FAILING_SSH, '--config', 'lfs.url=null://');
  expect(fs.readFileSync(box.path(clone, 'a.bin')).equals(OLD)).toBe(true);
  box.shoal(clone, 'verify');
});

test('files that are not shallow go through filelogs that stock hg reads', () => {
  const clone = newClone('ssh://server/mono', '--pull', '--config', 'remotefilelog.excludepattern=**');
  box.write(`${clone}/new.bin`, OLD.subarray(1));
  box.shoal(clone, 'commit', '-A', '-m', 'new');
  box.shoal(clone, 'debuglfsupload');
  expect(objectsIn('store')).toContain(objectFile(OLD.subarray(1)));
  expect(box.tryHg(clone, 'cat', 'new.bin').bytes.equals(OLD.subarray(1))).toBe(true);
});

test.each([
  [['lfs.threshold=10'], 'eleven.txt x/deep.c'],
  [['lfs.track=path:x - **.h | **.txt & size("<3")'], 'two.txt x/deep.c'],
])('without .hglfs, %j chooses the files that it does in hg', (settings, expected) => {
  const repo = `plain${serial++}`;
  box.hg('.', 'init', repo);
  const files = {
    'two.txt': '22',
    'ten.txt': '0123456789',
    'eleven.txt': '0123456789a',
    'x/deep.c': 'long enough',
    'x/deep.h': 'h',
  };
  for (const [name, contents] of Object.entries(files)) box.write(`${repo}/${name}`, contents);
  box.shoal(repo, 'commit', '-A', '-m', 'files', ...settings.flatMap((setting) => ['--config', setting]));
  expect(box.hg(repo, 'log', '-T', '{lfs_files}')).toBe(expected);
  box.hg(repo, 'verify');
});

test('gc counts objects, and keeps those that a working copy, a draft or a shelf holds', () => {
  const clone = newClone('ssh://server/mono', '-u', '0');
  const [draft, shelved] = [noise(3000, 4), noise(3000, 5)];
  box.shoal(clone, 'update', '1');
  box.write(`${clone}/a.bin`, draft);
  box.shoal(clone, 'commit', '-m', 'draft');
  box.shoal(clone, 'debuglfsupload');
  box.write(`${clone}/a.bin`, shelved);
  box.shoal(clone, 'shelve');
  box.shoal(clone, 'update', '1');
  // The undo log names a revision of `.hgtags` that is no longer in its filelog.
  box.shoal(clone, 'tag', '--force', 'undone');
  box.shoal(clone, 'undo');
  box.shoal(clone, 'gc');
  expect(objectsOf(clone)).toEqual(filesFor(OLD, NEW, OTHER, TEXT, draft, shelved));
  box.shoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1');
  const kept = filesFor(NEW, OTHER, TEXT, draft, shelved);
  expect([objectsOf(clone), objectsIn(`${clone}-lfs`)]).toEqual([kept, kept]);
});

describe('bad input', () => {
  test.each([
    ['is missing', undefined, 'does not exist in'],
    ['is too short', OLD.subarray(1), 'has 2999 bytes, and its pointer says 3000'],
    ['is too long', HUGE, 'is larger than the 3000 bytes that its pointer says'],
    ['has other bytes', OTHER, 'came with the wrong SHA-256'],
  ])('an object that %s is named with its file, and nothing of it is left', (_, contents, problem) => {
    const clone = newClone('ssh://server/mono');
    if (contents) box.write(`${clone}-store/${objectFile(OLD)}`, contents);
    const state = () => [readTree(box.path(clone)), objectsOf(clone), objectsIn(`${clone}-lfs`)];
    const before = state();
    const { stderr } = box.tryShoal(clone, 'update', '0', '--config', `lfs.url=file://${box.path(`${clone}-store`)}`);
    expect(stderr).toMatch(new RegExp(`^abort: a.bin@\\w{12}: LFS object ${oidOf(OLD)} ${problem}`));
    expect(state()).toEqual(before);
  });

  test('a damaged copy is downloaded again, and a damaged original is neither dropped nor pushed', () => {
    const clone = newClone('ssh://server/mono');
    const damage = (contents) =>
      box.write(`${clone}/.hg/store/lfs/objects/${objectFile(contents)}`, Buffer.alloc(contents.length));
    damage(NEW);
    fs.rmSync(box.path(clone, 'a.bin'));
    box.shoal(clone, 'revert', 'a.bin');
    expect(fs.readFileSync(box.path(clone, 'a.bin')).equals(NEW)).toBe(true);
    const own = noise(3000, 6);
    box.write(`${clone}/a.bin`, own);
    box.shoal(clone, 'commit', '-m', 'own');
    damage(own);
    const named = new RegExp(`a.bin@\\w{12}: LFS object ${oidOf(own)} is damaged`);
    expect(box.tryShoal(clone, 'verify')).toMatchObject({ status: 1, stderr: expect.stringMatching(named) });
    expect(box.tryShoal(clone, 'push').stderr).toMatch(named);
    expect([objectsOf(clone), objectsIn('store')].map((files) => files.includes(objectFile(own)))).toEqual([
      true,
      false,
    ]);
    fs.rmSync(box.path(clone, '.hg/store/lfs/objects', objectFile(own)));
    expect(box.shoal(clone, 'verify', '-v')).toContain('is not here');
    expect(box.shoal(clone, 'verify', '-v', '--no-lfs')).not.toContain('is not here');
  });

  test('rules, URLs and servers that will not do are named', () => {
    const clone = newClone('ssh://server/mono');
    box.write(`${clone}/.hglfs`, '[track]\n*.zip = all()\n');
    expect(box.tryShoal(clone, 'commit', '-m', 'x').stderr).toContain(
      'abort: .hglfs:2: parse error: unsupported file pattern: *.zip',
    );
    expect(box.tryShoal(clone, 'cat', '-r', '0', 'a.bin', '--config', 'lfs.url=').stderr).toContain(
      'abort: lfs.url needs to be configured',
    );
    expect(box.tryShoal(clone, 'cat', '-r', '0', 'a.bin', '--config', 'lfs.url=ftp://x').stderr).toContain(
      'unknown scheme',
    );

    const url = box.initServer('no-lfs');
    runHgSteps(box, 'no-lfs', ['$ echo a > a', 'commit -A -m a']);
    const plain = newClone(url);
    box.write(`${plain}/a`, TEXT);
    box.shoal(plain, 'commit', '-m', 'large', '--config', 'lfs.threshold=1');
    expect(box.tryShoal(plain, 'push', ...STOCK_SERVER).stderr).toContain(
      'required features are not supported in the destination: lfs',
    );
  });
});
