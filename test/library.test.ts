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
  expect(examples).toHaveLength(5);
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
      writeDataPack(box.path('packs'), [{ path: 'a', node: 'abc', text: Buffer.alloc(0) }]),
      readDataPack(box.path('nopack')).next(),
      (async () => registerFlagProcessor(0x2000, {}))(),
    ].map(failure),
  );
  expect(failures.join('\n').replaceAll(box.dir, '')).toMatchInlineSnapshot(`
    "not-found: no repository found in '/home' (.hg not found)
    io: No such file or directory: '/absent'
    input: unknown option 'revision'
    not-found: unknown revision 'nosuch'
    input: empty commit message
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
