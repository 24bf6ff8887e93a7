/** Commands that a warm process runs, against the same commands with `--no-daemon`. */
import { once } from 'node:events';
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { idleServer } from './support/command-server.ts';
import { daemonStatus } from './support/daemon-status.ts';
import { isAlive, Sandbox, SHOAL } from './support/index.ts';

const box = new Sandbox({ daemon: 'on-demand', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

const SLOW_NAME = `${'a'.repeat(60)}_b`;
const ENDLESS = 're:(a+)+$';
const PATIENCE = { timeout: 60_000, interval: 20 };
/** Has the process that runs the command leave its pid. */
const TELL_PID = '[logtoprocess]\ncommand = test -z "$PID_FILE" || echo $HGPID >> "$PID_FILE"\n';
const CALLERS = [
  ['the shell script', [SHOAL]],
  ['Node', [process.execPath, SHOAL]],
] as const;
let serial = 0;

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'one\n', big: 'line\n'.repeat(400_000), [SLOW_NAME]: '' }, '-d', '0 0');
  box.shoal('.', 'clone', url, 'template');
  fs.appendFileSync(box.hgrc, TELL_PID);
});

function newClone() {
  box.copy('template', `clone${++serial}`);
  return `clone${serial}`;
}

const pidsIn = (file) =>
  vi.waitUntil(
    () => fs.existsSync(file) && fs.readFileSync(file, 'utf8').split('\n').slice(0, -1).map(Number),
    PATIENCE,
  );
const gone = (pid) => vi.waitUntil(() => !isAlive(box, pid), PATIENCE);
const locks = (clone) =>
  ['wlock', 'store/lock', 'store/journal'].filter((name) =>
    fs.lstatSync(box.path(clone, '.hg', name), { throwIfNoEntry: false }),
  );

/** Runs shell text in a new clone, in which `shoal` is `caller`. */
async function script(caller: readonly string[], text: string, { onTerminal = false, input = '' } = {}) {
  const clone = newClone();
  box.write(`${clone}.bin/shoal`, `#!/bin/sh\nexec ${caller.map((word) => `'${word}'`).join(' ')} "$@"\n`, 0o755);
  const env = {
    PATH: `${box.path(`${clone}.bin`)}:${box.env.PATH}`,
    PID_FILE: box.path(`${clone}.pid`),
    SHELL: '/bin/sh',
    TERM: 'xterm',
  };
  const server = await idleServer(box, 'template');
  const [program, ...args] = onTerminal ? ['script', '-qec', text, '/dev/null'] : ['sh', '-c', text];
  const { status, stdout, stderr } = box.run(program, args, { cwd: clone, env, input });
  const result = JSON.stringify({ status, stdout, stderr }).replaceAll(clone, 'CLONE');
  return { result, wasServed: (await pidsIn(env.PID_FILE))[0] === server };
}

describe.each(CALLERS)('called by %s', (_, caller) => {
  test.each([
    ['output to a socket', 'shoal log -v'],
    ['much output', 'shoal cat big'],
    ['output to a pipe', 'shoal cat big | cksum'],
    ['output to a file that others write too', '{ echo 1; shoal cat a nosuch; echo 3; } > ../out 2>&1; cat ../out'],
    ['a closed pipe', '{ shoal cat big; echo $? >&2; } | head -c 5'],
    ['a full disk', 'shoal cat a > /dev/full'],
    ['odd words', `shoal log -T "$(printf '\\351 "$x" \\\\ \\n*')" -r 0 -k '' | od -c`],
    ['odd bytes to a file', `shoal log -r 0 -T "$(printf ' \\351\\1%%s \\\\\\\\c *\\t1 ')" > ../odd; od -c ../odd`],
    ['an error', 'shoal update nosuch'],
    ['input', 'echo 2 > a; echo message | shoal commit -d "0 0" -l -; hg log -T "{desc}"'],
    ['input that it does not read', 'echo rest | { shoal root; cat; }'],
    ['a umask', 'umask 027; shoal cat -o new a; ls -l new | cut -c1-10'],
    ['a time zone', 'echo 2 > a; TZ=Asia/Tokyo shoal commit -m two; hg log -T "{date|isodate}" -r . | cut -d" " -f3'],
    ['a hook with input', `echo typed | X=x shoal update --config 'hooks.update=cat; echo $X; $HG root; kill $$'`],
    ['an editor', `echo 2 > a; HGEDITOR='echo edited >' shoal commit; hg log -T '{desc}'`],
    ['a merge tool', `echo 2 > a; hg ci -m2 -d '0 0'; hg up -q 0; echo 3 > a; shoal update --config ui.merge=cat`],
    ['a prompt', 'touch junk; echo y | shoal purge --config ui.interactive=true; ls'],
    ['input after an answer', `touch junk; printf 'y\\nrest\\n' | { shoal purge --config ui.interactive=true; cat; }`],
    ['a long answer', `touch junk; printf '%050d\\ny\\n' 0 | shoal purge --config ui.interactive=true; ls`],
    ['input that ends at a prompt', 'touch junk; true | shoal purge --config ui.interactive=true; ls'],
    [
      'an answer from a file',
      'touch junk; echo y > ../answer; shoal purge --config ui.interactive=true < ../answer; ls',
    ],
    ['much input', 'echo 2 > a; seq 50000 | shoal commit -d "0 0" -l -; hg log -r . -T "{desc}" | cksum'],
    ['much output and one thread', 'UV_THREADPOOL_SIZE=1 shoal cat big'],
  ])('%s', async (_name, text) => {
    const plain = await script([...caller, '--no-daemon'], text);
    expect(await script(caller, text)).toEqual({ result: plain.result, wasServed: true });
  });

  test.each([
    ['a pager', `PAGER='sed "s/^/[$LESS] /"' shoal log`],
    ['a pager that is left early', 'PAGER="head -n 1" shoal cat big; echo $?'],
    ['the width', 'stty cols 40; echo 2 > a; PAGER=cat shoal diff --stat'],
    ['ssh on the terminal', `TTY=/dev/tty shoal pull -e 'echo asks > $TTY; ${box.ssh}'`],
  ])('%s', async (_name, text) => {
    const plain = await script([...caller, '--no-daemon'], text, { onTerminal: true });
    expect(await script(caller, text, { onTerminal: true })).toEqual({ result: plain.result, wasServed: true });
  });

  test.each([
    ['a path that names a descriptor', 'echo 2 > a; echo message | shoal commit -l /dev/stdin; hg log -T "{desc}"'],
    ['a limit', 'ulimit -f 1000; shoal cat -o copy big'],
    ['a lower priority', 'nice shoal root'],
    ['options for Node', 'NODE_OPTIONS=--no-warnings shoal root'],
    ['the setting', 'shoal root --config shoal.daemon=false'],
  ])('it is left to the plain program with %s', async (_name, text) => {
    const plain = await script([...caller, '--no-daemon'], text);
    expect(await script(caller, text)).toEqual({ result: plain.result, wasServed: false });
  });

  async function start(clone: string, ...args: string[]) {
    const server = await idleServer(box, 'template');
    const [program, ...words] = [...caller, ...args];
    const started = box.start(program, words, { cwd: clone, env: { PID_FILE: box.path(`${clone}.pid`) } });
    expect(await pidsIn(box.path(`${clone}.pid`))).toEqual([server]);
    return { ...started, server };
  }

  test.each(['SIGINT', 'SIGTERM', 'SIGKILL'])('%s ends a command that computes, and frees its lock', async (signal) => {
    const clone = newClone();
    const { child, ended, server } = await start(clone, 'commit', '-m', 'x', ENDLESS);
    await vi.waitUntil(() => locks(clone).length === 2, PATIENCE);
    child.kill(signal);
    expect((await ended).status).not.toBe(0);
    await gone(server);
    box.write(`${clone}/a`, 'two\n');
    box.shoal(clone, 'commit', '-m', 'next', '--config', 'ui.timeout=5');
  });

  test.each(['INT', 'TERM'])('SIG%s stops a hook too, and the transaction is undone', async (signal) => {
    const clone = newClone();
    box.write(`${clone}/a`, 'two\n');
    const { ended } = await start(
      clone,
      'commit',
      '-m',
      'x',
      `--config=hooks.pretxncommit=kill -${signal} $PPID; exec sleep 1000`,
    );
    expect([await ended, locks(clone)]).toEqual([{ status: 255, stdout: '', stderr: 'interrupted!\n' }, []]);
  });

  async function startPrompt() {
    const clone = newClone();
    box.write(`${clone}/junk`, '');
    const started = await start(clone, 'purge', '--config=ui.interactive=true');
    await vi.waitUntil(() => started.output.stdout.includes('permanently delete'), PATIENCE);
    return { ...started, junk: box.path(clone, 'junk') };
  }

  test.each(['SIGINT', 'SIGTERM'])('%s ends a prompt', async (signal) => {
    const { child, ended, junk } = await startPrompt();
    child.kill(signal);
    expect([(await ended).status === 0, fs.existsSync(junk)]).toEqual([false, true]);
  });

  test('a prompt ends when its server dies', async () => {
    const { child, output, ended, server } = await startPrompt();
    // Once an answer has been refused, the Node client is there and reads the next.
    child.stdin.write('what\n');
    await vi.waitUntil(() => /unrecognized.*permanently delete/s.test(output.stdout), PATIENCE);
    process.kill(server, 'SIGKILL');
    expect(await ended).toMatchObject({ status: 255, stderr: expect.stringContaining('has died') });
  });

  test.each([
    ['flows', () => {}],
    ['is not read', (stdout) => stdout.pause()],
  ])('Ctrl-C ends a command whose output %s', async (_name, hinder) => {
    await idleServer(box, 'template');
    const [program, ...words] = [...caller, 'log', '-T', `{revset('0') % '${'{diff()}'.repeat(10)}'}`];
    const { child, output } = box.start(program, words, { cwd: 'template' });
    const exited = once(child, 'exit');
    while (output.stdout.length < 300_000) await once(child.stdout, 'data');
    hinder(child.stdout);
    child.kill('SIGINT');
    expect((await exited)[0]).not.toBe(0);
    child.stdout.destroy();
  });

  test('a command whose server dies is not run again', async () => {
    const clone = newClone();
    const { ended, server } = await start(clone, 'files', ENDLESS);
    process.kill(server, 'SIGKILL');
    expect(await ended).toMatchObject({
      status: 255,
      stderr: expect.stringContaining('the process that ran this command has died'),
    });
    expect(await pidsIn(box.path(`${clone}.pid`))).toEqual([server]);
  });

  test('a frozen server is passed over', async () => {
    const server = await idleServer(box, 'template');
    process.kill(server, 'SIGSTOP');
    const [program, ...words] = [...caller, 'cat', 'a'];
    expect(box.run(program, words, { cwd: 'template' }).stdout).toBe('one\n');
    process.kill(server, 'SIGKILL');
    await gone(server);
  });
});

test('the shell script needs no Node to reach a server, not even for a pager', async () => {
  await idleServer(box, 'template');
  expect(box.run(SHOAL, ['cat', 'a'], { cwd: 'template', env: { PATH: '/nowhere' } })).toMatchObject({
    status: 0,
    stdout: 'one\n',
  });
  await idleServer(box, 'template');
  const pager = '--config=pager.pager=cat; ps -o args= -p $PPID';
  expect(box.run(SHOAL, ['cat', 'a', '--pager=yes', pager], { cwd: 'template' }).stdout).toMatch(/^one\n\/bin\/sh /);
});

test('a server that was claimed and never called is replaced', async () => {
  const server = await idleServer(box, 'template');
  const folder = fs.readdirSync(`${box.runtime}/shoal`).find((name) => name.endsWith(`-${server}`));
  fs.writeFileSync(`${box.runtime}/shoal/${folder}/claim`, '');
  await gone(server);
});

test('a command that finds every server busy has the daemon start another, and stopping the daemon ends no command', async () => {
  box.shoal('template', 'daemon', 'restart');
  const first = await idleServer(box, 'template');
  const waiting = box.start(SHOAL, ['root', `--config=hooks.pre-root=echo waiting; read line`], { cwd: 'template' });
  await vi.waitUntil(() => waiting.output.stdout, PATIENCE);
  expect(box.run(SHOAL, ['cat', 'a'], { cwd: 'template' }).stdout).toBe('one\n');
  const second = await idleServer(box, 'template');
  await vi.waitUntil(() => daemonStatus(box, 'template').servers.length === 2, PATIENCE);
  box.shoal('template', 'daemon', 'stop');
  await gone(second);
  waiting.child.stdin.end('\n');
  expect(await waiting.ended).toMatchObject({ status: 0, stdout: `waiting\n${box.path('template')}\n` });
  await gone(first);
});

test('what a server keeps in memory is checked against the disk', async () => {
  const clone = newClone();
  const shoal = async (...args) => {
    await idleServer(box, 'template');
    return box.run(SHOAL, args, { cwd: clone });
  };
  box.commit(clone, 'two', { a: 'two\n' });
  expect((await shoal('cat', 'a')).stdout).toBe('two\n');
  box.commit(clone, 'two', { a: 'TWO\n' }, '--amend');
  expect((await shoal('cat', 'a')).stdout).toBe('TWO\n');
  const manifests = box.path(clone, '.hg/store/00manifest.i');
  fs.writeFileSync(manifests, fs.readFileSync(manifests).fill(0, fs.statSync(manifests).size - 8));
  expect((await shoal('cat', 'a')).stderr).toMatch(/^abort: .*00manifest/);
});
