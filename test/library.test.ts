import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { manyFiles, PROJECT_ROOT, Sandbox } from './support/index.ts';
import { FAILING_SSH } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const load = () => createRequire(box.path('program.cjs'))('shoal');
const settings = (cache) => ({ env: box.env, config: { 'remotefilelog.cachepath': box.path(cache) } });
const failure = (call) => call.then(expect.unreachable, ({ code, message }) => `${code}: ${message}`);

beforeAll(() => {
  fs.mkdirSync(box.path('node_modules'));
  fs.symlinkSync(PROJECT_ROOT, box.path('node_modules/shoal'));
  box.initServer('examples/mono');
  box.commit('examples/mono', 'one', { 'src/version': '1.0', README: 'hello' });
  box.commit('examples/mono', 'two', { 'src/version': '2.0' });
  box.initServer('big');
  box.commit('big', 'many', manyFiles(320));
});

test('the exports and their types stay as they are', async () => {
  expect(Object.keys(load()).sort().join(' ')).toBe(
    'clone isShoalError open readDataPack readHistoryPack registerFlagProcessor writeDataPack writeHistoryPack',
  );
  const folder = join(PROJECT_ROOT, 'cli/dist/types');
  const types = fs.readdirSync(folder).map((name) => `// ${name}\n${fs.readFileSync(join(folder, name), 'utf8')}`);
  await expect(types.join('\n').replace(/^ *\/\*\*.*?\*\/\n/gms, '')).toMatchFileSnapshot('library.snapshot.txt');
});

test('each example in the manual prints what its comments say', () => {
  const manual = fs.readFileSync(join(PROJECT_ROOT, 'docs/reference/library.md'), 'utf8');
  const examples = [...manual.matchAll(/^```js\n(.*?)^```/gms)].map(([, code]) => code);
  expect(examples).toHaveLength(7);
  for (const code of examples) {
    box.write('example.mjs', code.replace('hg.example.org/', 'server/examples/'));
    const { status, stdout, stderr } = box.run(process.execPath, ['example.mjs']);
    const said = [...code.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, line]) => `${line}\n`).join('');
    expect([status, stdout], stderr).toEqual([0, said]);
  }
  // hg reads the packs that the library wrote.
  const copied = ['--config', `remotefilelog.cachepath=${box.path('copy')}`, ...FAILING_SSH];
  expect(box.hg('mono', 'cat', '-r', '0', 'src/version', ...copied)).toBe('1.0');
  expect(box.tryShoal('mono', 'cat', 'build.log').stderr).toContain('missing processor for flag 0x4000');
});

test('a long call reports progress, stops at a signal, and can be finished', async () => {
  const repo = await load().clone('ssh://server/big', box.path('stopped'), { ...settings('own'), update: false });
  const stop = new AbortController();
  const onProgress = ({ topic }) => topic === 'fetching' && stop.abort();
  expect(await failure(repo.update({ signal: stop.signal, onProgress }))).toBe('interrupted: interrupted!');
  const [seen, lines] = [[], []];
  await repo.update({
    rev: 'tip',
    onProgress: (progress) => seen.push(progress),
    onMessage: (...line) => lines.push(line),
  });
  expect(seen).toContainEqual({ topic: expect.any(String), unit: 'files', done: 0, total: expect.any(Number) });
  expect(lines).toEqual([['320 files updated, 0 files merged, 0 files removed, 0 files unresolved', 'status']]);
  expect(box.hg('stopped', 'status', '--config', `remotefilelog.cachepath=${box.path('own')}`)).toBe('');
});

test('a handle sees what hg does between its calls', async () => {
  const repo = await load().clone('ssh://server/examples/mono', box.path('shared'), { env: box.env, include: ['src'] });
  expect(fs.readdirSync(repo.root).sort()).toEqual(['.hg', 'src']);
  box.commit('shared', 'three', { 'src/é': 'by hg' }, '--config', 'extensions.sparse=');
  expect(String(await repo.readFile('src/é'))).toBe('by hg');
});

test('a clone can be narrow', async () => {
  const options = { env: box.env, narrow: { include: ['src'] } };
  const repo = await load().clone(box.path('examples/mono'), box.path('narrow'), options);
  expect(fs.readdirSync(repo.root).sort()).toEqual(['.hg', 'src']);
  expect(box.hg('narrow', 'tracked')).toBe('I path:src\n');
});

test('bad input is refused by name', async () => {
  const { open, readDataPack, registerFlagProcessor, writeDataPack } = load();
  const repo = await open(box.path('big/d1'), settings('own'));
  const failures = await Promise.all(
    [
      open(box.path('home')),
      open(box.path('absent')),
      repo.update({ revision: 'tip' }),
      repo.readFile('d1/f1', { rev: 'nosuch' }),
      repo.commit(''),
      repo.readFiles(['d1/f1', 'nosuch']),
      repo.log('all()', { limit: -1 }),
      repo.watch({ pattern: 'd1' }).next(),
      writeDataPack(box.path('packs'), [{ path: 'a', node: 'abc', text: Buffer.alloc(0) }]),
      readDataPack(box.path('nopack')).next(),
      (async () => registerFlagProcessor(0x2000, {}))(),
    ].map(failure),
  );
  expect(
    failures
      .join('\n')
      .replaceAll(box.dir, '')
      .replace(/\b[\da-f]{12}\b/, '#'),
  ).toMatchInlineSnapshot(`
    "not-found: no repository found in '/home' (.hg not found)
    io: No such file or directory: '/absent'
    input: unknown option 'revision'
    not-found: unknown revision 'nosuch'
    input: empty commit message
    not-found: nosuch: no such file in rev #
    input: limit must be a whole number, not '-1'
    input: unknown option 'pattern'
    input: "abc" is not a node of 40 hex digits
    io: No such file or directory: '/nopack.datapack'
    input: cannot register multiple processors on flag 0x2000"
  `);
  expect(fs.readdirSync(box.path('packs'))).toEqual([]);
});

test("it works in a worker thread, and reaches the daemon however long the socket's path is", () => {
  const env = { XDG_RUNTIME_DIR: join(box.runtime, 'long'.repeat(30)) };
  fs.mkdirSync(env.XDG_RUNTIME_DIR);
  const daemon = (...args) =>
    box.runShoal('.', ['daemon', ...args, '--config', `remotefilelog.cachepath=${box.path('thread-cache')}`], { env });
  daemon('start');
  const config = { ...settings('thread-cache').config, 'shoal.daemon': 'true' };
  box.write(
    'thread.cjs',
    `(async () => {
      const repo = await require('shoal').clone('ssh://server/big', 'threaded', { config: ${JSON.stringify(config)} });
      console.log(String(await repo.readFile('d0/f0')).split('\\n')[0], (await repo.status()).modified.length);
    })();`,
  );
  const { stdout, stderr } = box.run(process.execPath, ['-e', "new worker_threads.Worker('./thread.cjs')"], { env });
  expect({ stdout, stderr }).toEqual({ stdout: 'file 0 0\n', stderr: '' });
  expect(JSON.parse(daemon('status', '-Tjson').stdout).clones).toMatchObject([{ root: box.path('threaded') }]);
  daemon('stop');
});

test('history, changes and diffs are those of hg, and many files take one fetch', async () => {
  const url = box.initServer('tool');
  box.commit('tool', 'one', { ...manyFiles(30), gone: 'x\n', é: 'y\n' });
  box.commit('tool', 'two\n\nmore', { gone: null, é: 'z\n', new: '' }, '-d', '1000 -3600');
  box.hg('tool', 'bookmark', 'mark');
  const config = { ...settings('tool-cache').config, 'shoal.daemon': false };
  const repo = await load().clone(url, box.path('of-tool'), { env: box.env, config, update: false });
  const before = box.connections();
  expect(await repo.changedFiles({ from: '0', to: 'mark' })).toEqual({
    modified: ['é'],
    added: ['new'],
    removed: ['gone'],
  });
  const files = await repo.readFiles(new Set(Object.keys(manyFiles(30))), { rev: 'tip' });
  expect([
    Object.fromEntries([...files].map(([path, text]) => [path, String(text)])),
    box.connections() - before,
  ]).toEqual([manyFiles(30), 1]);
  expect(String(await repo.diff({ from: '0', to: '1', git: true, context: 0 }))).toBe(
    box.hg('tool', 'diff', '-c1', '--git', '-U0'),
  );
  const [theirs] = JSON.parse(box.hg('tool', 'log', '-vTjson'));
  const { rev, node, parents, user, branch, bookmarks, files: changed, desc } = theirs;
  expect(await repo.log('reverse(all())', { limit: 1 })).toEqual([
    {
      rev,
      node,
      parents,
      user,
      branch,
      bookmarks,
      files: changed,
      description: desc,
      date: new Date(1e6),
      offset: -3600,
      phase: 'public',
    },
  ]);

  await repo.update({ rev: 'tip' });
  fs.rmSync(box.path('of-tool/new'));
  expect(await repo.changedFiles()).toEqual({ modified: [], added: [], removed: ['new'] });
  const packed = await repo.repack({ details: true });
  expect(packed).toMatchObject({ skipped: false, filesAfter: 4, filesBefore: expect.toSatisfy((count) => count > 4) });
  expect(await repo.gc({ details: true, dryRun: true })).toMatchObject({
    bytesAfter: expect.toSatisfy((bytes) => bytes >= packed.bytesAfter),
    forgottenClones: [],
  });
  expect([await repo.repack(), await repo.gc()]).toEqual([true, undefined]);
});

test('watch tells of each edit, of an update and of a commit, and not of ignored files', async () => {
  const repo = await load().clone('ssh://server/examples/mono', box.path('watched'), { env: box.env });
  // A file that was written within a clock tick of the first look may be told of once more.
  await new Promise((resolve) => setTimeout(resolve, 50));
  const stop = new AbortController();
  const changes = repo.watch({ signal: stop.signal });
  const next = async () => {
    const { paths, status } = (await changes.next()).value;
    return [paths, status.modified, status.unknown];
  };
  box.write('watched/.hgignore', '\\.o$\n');
  expect(await next()).toEqual([[], [], ['.hgignore']]);
  box.hg('watched', 'update', '0');
  expect(await next()).toEqual([['src/version'], [], ['.hgignore']]);
  for (const text of ['first edit', 'again edit']) {
    box.write('watched/built.o', text);
    box.write('watched/README', text);
    expect(await next()).toEqual([['README'], ['README'], ['.hgignore']]);
  }
  box.hg('watched', 'commit', '-m', 'edited');
  expect(await next()).toEqual([[], [], ['.hgignore']]);
  stop.abort();
  expect((await changes.next()).done).toBe(true);
});

test('readFile sees a commit or an update at once, though it keeps the clone open between calls', async () => {
  const repo = await load().clone('ssh://server/examples/mono', box.path('reread'), { env: box.env });
  const twice = async (...args) => [String(await repo.readFile(...args)), String(await repo.readFile(...args))];
  const [before] = await twice('README');
  box.commit('reread', 'edit', { README: 'edited' });
  expect(await twice('README')).toEqual(['edited', 'edited']);
  (await repo.readFile('README')).fill(0);
  expect(await twice('README')).toEqual(['edited', 'edited']);
  box.hg('reread', 'update', '.^');
  expect([await twice('README'), await twice('README', { rev: 'tip' })]).toEqual([
    [before, before],
    ['edited', 'edited'],
  ]);
  await expect(repo.readFile('absent')).rejects.toMatchObject({ code: 'not-found' });
});
