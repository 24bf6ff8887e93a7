import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  cacheFiles,
  expectHgVerifies,
  LINES,
  makeAwkwardRepo,
  NO_SQLITE,
  readTree,
  runStep,
  Sandbox,
  skipOnHg7,
} from './support/index.ts';
import { historyOf } from './support/oracle.ts';
import { configure, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
const sqlite = (compression) =>
  ['extensions.sqlitestore=', 'storage.new-repo-backend=sqlite', `storage.sqlite.compression=${compression}`].map(
    (setting) => `--config=${setting}`,
  );

beforeAll(() => {
  makeAwkwardRepo(box);
  box.hg('mono', 'phase', '--public', 'all()');
});

const DAY = [
  `$ seq 200 > a; mkdir d; echo b > d/b`,
  'commit -Am one -d "0 0"',
  'mv a c',
  '$ echo end >> c',
  'commit -m two -d "0 0"',
  'update 0',
  '$ sed -i 1s/1/first/ a',
  'commit -m three -d "0 0"',
  '$ echo more >> d/b',
  'shelve',
  'merge',
  'commit -m merged -d "0 0"',
  'unshelve',
  'commit -m four -d "0 0"',
  '$ echo again >> d/b',
  'commit --amend -m amended -d "0 0"',
  'tag v1 -d "0 0"',
];

test.for([
  ['revlogs', []],
  ['tree manifests', ['--config=experimental.treemanifest=true']],
  ['SQLite', sqlite('zstd')],
])('a working day in a new repository with %s gives what hg gives', ([name, flags], context) => {
  if (name === 'SQLite') skipOnHg7(context, NO_SQLITE);
  box.shoal('.', 'init', ...flags, name);
  box.hg('.', 'init', ...(name === 'SQLite' ? [] : flags), `${name}-hg`);
  for (const step of DAY) {
    expect([step, runStep(box, name, step).status]).toEqual([step, 0]);
    runStep(box, `${name}-hg`, step.startsWith('$') ? step : `hg ${step}`);
  }
  expect(historyOf(box, name)).toBe(historyOf(box, `${name}-hg`));
  expectHgVerifies(box, name);
  expect(box.tryShoal(name, 'verify')).toMatchObject({ status: 0, stderr: '' });
  expect(box.tryShoal('.', 'init', name).stderr).toBe(`abort: repository ${name} already exists\n`);
});

describe.each(['zstd', 'zlib', 'none'])('SQLite with %s', (compression) => {
  test.for(['hg', 'shoal'])('as %s wrote it, is read by both tools and serves shallow clones', (tool, context) => {
    skipOnHg7(context, NO_SQLITE);
    const repo = `${tool}-${compression}`;
    box[tool](
      '.',
      'clone',
      ...sqlite(compression),
      ...(tool === 'hg' ? [] : ['--no-shallow']),
      'ssh://server/mono',
      repo,
    );
    configure(box, repo, 'extensions.sqlitestore=', 'remotefilelog.server=true');
    expect(cacheFiles(box.path(repo, '.hg/store')).filter((file) => /sqlite$|^data/.test(file))).toEqual(['db.sqlite']);
    const log = ['log', '-p', '--git'];
    const expected = box.hg('mono', ...log);
    expect([box.hg(repo, ...log), box.shoal(repo, ...log)]).toEqual([expected, expected]);

    const clone = `${repo}-clone`;
    box.shoal('.', 'clone', ...ownCacheFlags(box, clone), `ssh://server/${repo}`, clone);
    expect(box.shoal(clone, ...log)).toBe(expected);
    box.shoal(clone, 'copy', 'src/main.c', 'copied.c');
    box.write(`${clone}/src/main.c`, `${LINES}pushed\n`);
    box.shoal(clone, 'commit', '-m', 'pushed');
    box.shoal(clone, 'push');
    box.hg(repo, 'update', 'default');
    expect(readTree(box.path(repo))).toEqual(readTree(box.path(clone)));
    expectHgVerifies(box, repo);
  });
});

test('a database is rolled back with its transaction, after a veto or a kill', (context) => {
  skipOnHg7(context, NO_SQLITE);
  box.shoal('.', 'clone', '--no-shallow', ...sqlite('zlib'), 'mono', 'undone');
  for (const hook of ['false', 'kill -9 $PPID']) {
    box.write('undone/src/main.c', hook);
    expect(box.runShoal('undone', ['commit', '-m', 'lost', `--config=hooks.pretxncommit=${hook}`]).status).not.toBe(0);
    expect(box.tryShoal('undone', 'recover').status).toBe(hook === 'false' ? 1 : 0);
    expectHgVerifies(box, 'undone');
  }
  expect(historyOf(box, 'undone')).toBe(historyOf(box, 'mono'));
});

test('a folder is cloned shallow, pulled from and pushed to, with no setting on it', () => {
  box.shoal('.', 'init', 'plain $1');
  box.write('plain $1/a', 'one');
  box.shoal('plain $1', 'commit', '-Am', 'one');
  box.shoal('.', 'clone', 'plain $1', 'local');
  expect(cacheFiles(box.path('local/.hg/store/data'))).toEqual([]);
  box.write('plain $1/a', 'two');
  box.shoal('plain $1', 'commit', '-m', 'two');
  box.shoal('local', 'pull', '-u');
  box.write('local/a', `${box.read('local/a')} three`);
  box.shoal('local', 'commit', '-m', 'three');
  expect(box.shoal('local', 'push')).toMatch(/^added 1 changesets with 1 changes to 1 files$/m);
  expect(box.hg('plain $1', 'cat', '-rtip', 'a')).toBe('two three');
  expect(box.tryShoal('.', 'clone', 'nowhere', 'x').stderr).toBe('abort: repository nowhere not found\n');
});

describe('relink', () => {
  const linked = (repo) =>
    cacheFiles(box.path(repo, '.hg/store')).filter((file) => fs.statSync(box.path(repo, '.hg/store', file)).nlink > 1);
  beforeAll(() => {
    box.shoal('.', 'clone', '--no-shallow', 'mono', 'origin');
  });

  test('links the files that are equal, and a write to either clone undoes that first', () => {
    box.shoal('.', 'clone', '--no-shallow', 'origin', 'twin');
    const odd = box.path('twin/.hg/store/data/marked.i');
    const sound = fs.readFileSync(odd);
    fs.writeFileSync(odd, Buffer.from(sound).fill(0, sound.length - 1));
    const output = box.shoal('twin', 'relink');
    expect(output).toMatch(new RegExp(`^relinked ${linked('twin').length} files \\(1\\d\\d KB reclaimed\\)$`, 'm'));
    expect(linked('twin')).toEqual(expect.arrayContaining(['00changelog.i', 'data/src/main.c.i']));
    expect(linked('twin')).not.toContain('data/marked.i');
    fs.writeFileSync(odd, sound);
    expect(box.shoal('twin', 'relink', '../origin')).toContain('relinked 1 files');

    for (const [repo, other, file] of [
      ['twin', 'origin', 'src/main.c'],
      ['origin', 'twin', 'run.sh'],
    ]) {
      const before = readTree(box.path(other, '.hg/store'));
      box.write(`${repo}/${file}`, 'changed');
      box.shoal(repo, 'commit', '-m', 'changed');
      box.shoal(repo, 'commit', '--amend', '-m', 'and stripped');
      expect(readTree(box.path(other, '.hg/store'))).toEqual(before);
      expectHgVerifies(box, repo);
    }
  });

  test('waits for both locks, and refuses a remote origin or another device', () => {
    box.shoal('.', 'clone', '--no-shallow', 'origin', 'waiting');
    fs.symlinkSync('elsewhere:1', box.path('origin/.hg/store/lock'));
    expect(box.tryShoal('waiting', 'relink', '--config=ui.timeout=0', '--config=ui.quiet=1').stderr).toContain(
      'timed out waiting for lock',
    );
    fs.rmSync(box.path('origin/.hg/store/lock'));
    expect(box.tryShoal('waiting', 'relink', 'ssh://server/origin').stderr).toBe(
      'abort: must specify local origin repository\n',
    );
    const far = fs.mkdtempSync(box.dir.startsWith('/dev/shm/') ? '/tmp/shoal-' : '/dev/shm/shoal-');
    try {
      box.shoal('.', 'init', far);
      expect(box.tryShoal('waiting', 'relink', far).stderr).toBe(
        'abort: source and destination are on different devices\n',
      );
    } finally {
      fs.rmSync(far, { recursive: true });
    }
  });
});
