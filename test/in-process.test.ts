import fs from 'node:fs';
import { createRequire } from 'node:module';
import { afterEach, expect, test, vi } from 'vitest';
import { Sandbox } from './support/index.ts';

const { dispatch, bufferedSurroundings } = createRequire(import.meta.url)('./support/in-process.cjs');

afterEach(() => void vi.restoreAllMocks());

/** Runs a command in this process, whose own folder and environment have nothing to do with the sandbox. */
async function run(box: Sandbox, cwd: string, words: string[], input = '') {
  const surroundings = bufferedSurroundings({ cwd: box.path(cwd), env: box.env, input });
  const code = await dispatch(words, surroundings);
  return { code, stdout: String(surroundings.written('stdout')), stderr: String(surroundings.written('stderr')) };
}

async function succeed(box: Sandbox, cwd: string, ...words: string[]): Promise<string> {
  const { code, stdout, stderr } = await run(box, cwd, words);
  expect({ words, code, stderr }).toEqual({ words, code: 0, stderr: '' });
  return stdout;
}

/** `server` has two changesets, and `clone` is a shallow clone of it. */
async function withClone(): Promise<Sandbox> {
  const box = new Sandbox({ daemon: 'off' });
  await succeed(box, '.', 'init', 'server');
  box.write('server/.hg/hgrc', '[remotefilelog]\nserver = true\n');
  for (const text of ['one', 'two']) {
    box.write('server/a', `${text}\n`);
    await succeed(box, 'server', 'commit', '-Am', text);
  }
  await succeed(box, '.', 'clone', 'server', 'clone');
  return box;
}

test('relative paths start at the folder of the command, also after --cwd', async () => {
  using box = await withClone();
  const inClone = (...words: string[]) => succeed(box, 'server', '--cwd', '../clone', ...words);
  await inClone('cat', '-r0', '-o', '../out/%s', 'a');
  await inClone('archive', '../out/tree');
  await inClone('export', '-o', '../out/two.patch', '1');
  await inClone('update', '0');
  await inClone('import', '--no-commit', '../out/two.patch');
  expect(['out/a', 'out/tree/a', 'clone/a'].map((file) => box.read(file))).toEqual(['one\n', 'two\n', 'two\n']);
  expect(await inClone('pull', '../server')).toContain('no changes found');
  box.write('clone/ssh', `#!/bin/sh\nexec ${box.ssh} "$@"\n`, 0o755);
  expect(await inClone('identify', '-e', './ssh', 'ssh://host/server')).toMatch(/^[\da-f]{12}\n$/);
});

test('an error names a path as it was typed', async () => {
  using box = await withClone();
  for (const words of [
    ['export', '-o'],
    ['archive', '-ttar'],
    ['import'],
    ['verifyremotefilelog'],
    ['root', '--cwd'],
  ]) {
    expect((await run(box, 'clone', [...words, 'no/such'])).stderr).toBe(
      "abort: No such file or directory: 'no/such'\n",
    );
  }
});

test('the input, answers to prompts and the output of programs are those of the surroundings', async () => {
  using box = await withClone();
  box.write('clone/a', 'three\n');
  const hook = '--config=hooks.commit=echo "in $PWD"; "$HG" tip -T "{desc}" >&2';
  expect(await run(box, 'clone', ['commit', '-l-', hook], 'from the input')).toEqual({
    code: 0,
    stdout: `in ${box.path('clone')}\n`,
    stderr: 'from the input',
  });

  box.write('clone/junk', '');
  await run(box, 'clone', ['purge', '--config=ui.interactive=true'], 'what\ny\n');
  expect(fs.existsSync(box.path('clone/junk'))).toBe(false);

  expect(await run(box, '.', ['--cwd=clone', '--config=shoal.fallback=true', 'debugignore', 'a'])).toEqual({
    code: 0,
    stdout: 'a is not ignored\n',
    stderr: "shoal: handing 'debugignore' to hg\n",
  });
});

test('commands leave nothing behind in the process', async () => {
  using box = await withClone();
  const state = () => ({
    cwd: process.cwd(),
    listeners: process.eventNames().map((name) => [name, process.listenerCount(name)]),
  });
  const openFiles = () => fs.readdirSync('/dev/fd').length;
  const [before, openBefore] = [state(), openFiles()];
  for (const line of ['update 0', 'log -p', 'status', 'pull -u', 'cat nosuch', '--cwd .. nosuch', 'repack', 'gc'])
    await run(box, 'clone', line.split(' '));
  expect(state()).toEqual(before);
  // The pipes of an earlier test's programs may have closed meanwhile.
  expect(openFiles()).toBeLessThanOrEqual(openBefore);
});

test.each(['update 0', 'status', 'commit -m three', 'log -q', '--cwd .. -R clone log --debug'])(
  '%s opens its settings, its requirements and the dirstate once',
  async (line) => {
    using box = await withClone();
    if (line.startsWith('commit')) box.write('clone/a', 'three\n');
    const open = vi.spyOn(fs, 'openSync');
    await succeed(box, 'clone', ...line.split(' '));
    const opened = open.mock.calls.map(([file]) => String(file));
    for (const name of ['dirstate', 'requires', 'store/requires'])
      expect(
        opened.filter((file) => file === box.path('clone/.hg', name)),
        name,
      ).toHaveLength(1);
    expect(opened.filter((file) => file.includes('hgrc'))).toEqual([
      box.hgrc,
      box.path('clone/.hg/hgrc'),
      box.path('clone/.hg/hgrc-not-shared'),
    ]);
  },
);

test('a server is reached even if the folder of the command is gone', async () => {
  using box = await withClone();
  expect(await succeed(box, 'gone', 'pull', '-R', box.path('clone'))).toContain('no changes found');
});

test('stopping a command that was handed over ends hg', async () => {
  using box = new Sandbox({ daemon: 'off' });
  box.write('bin/hg', '#!/bin/sh\necho started\nexec sleep 600\n', 0o755);
  const stopping = new AbortController();
  const env = { ...box.env, PATH: `${box.path('bin')}:${box.env.PATH}` };
  const surroundings = bufferedSurroundings({ cwd: box.dir, env, signal: stopping.signal });
  const code = dispatch(['--config=shoal.fallback=true', 'debugdate'], surroundings);
  await expect.poll(() => String(surroundings.written('stdout')), { timeout: 60_000 }).toBe('started\n');
  stopping.abort();
  expect(await code).toBe(255);
});
