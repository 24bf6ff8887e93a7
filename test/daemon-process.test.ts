import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { daemonStatus, filesFetched, waitForDaemonStatus } from './support/daemon-status.ts';
import { daemonPids, manyFiles, PROJECT_ROOT, readTree, Sandbox, SHOAL } from './support/index.ts';
import { isAlive } from './support/processes.ts';
import { configure, copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand' });
let serial = 0;
const newClone = (...settings) => copyWithOwnCache(box, 'template', `clone${serial++}`, ...settings);
const gone = (pid) => vi.waitUntil(() => !isAlive(box, pid), { timeout: 30_000, interval: 200 });

function started(clone) {
  box.shoal(clone, 'daemon', 'start');
  return daemonStatus(box, clone);
}

/** The built program in another folder, with one of its files edited. */
function editedProgram(name, file, edit) {
  fs.cpSync(dirname(SHOAL), box.path(name), { recursive: true });
  fs.symlinkSync(join(PROJECT_ROOT, 'node_modules'), box.path(name, 'node_modules'));
  for (const each of file) box.write(`${name}/${each}`, edit(box.read(`${name}/${each}`)));
  return (cwd, ...args) => box.run(process.execPath, [box.path(name, 'shoal.cjs'), ...args], { cwd });
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'one', ...manyFiles(320) });
  box.shoal('.', 'clone', '-U', url, 'template', '--no-daemon');
});
afterAll(() => box[Symbol.dispose]());

test('--no-daemon and the setting start none', () => {
  expect(box.shoal(newClone('shoal.daemon=false'), 'cat', '-r', '0', 'a')).toBe('one');
  expect(daemonPids(box.runtime)).toEqual([]);
});

test('start, status, log, restart and stop', async () => {
  const clone = newClone();
  expect(box.tryShoal(clone, 'daemon', 'status')).toMatchObject({ status: 1, stderr: 'the daemon is not running\n' });
  const { pid } = started(clone);
  for (const _ of ['fetched', 'read', 'hot']) box.shoal(clone, 'cat', '-r', '0', 'a');
  await vi.waitFor(() => expect(box.shoal(clone, 'daemon', 'status')).toContain(' of 3 '), { timeout: 30_000 });
  const shown = box.shoal(clone, 'daemon', 'status').replaceAll(box.dir, '').replace(`${pid} `, 'PID ');
  // Which command server takes a command, and so whether it has the history in memory, depends on the machine's load.
  expect(
    shown.replace(/\d+s\b|[\d.]+ MB|[\d.]+\+\w+|[012] of 3 \(\d+%\)(?= reads)/g, '#'),
  ).toBe(`pid:         PID (up #)
version:     #
cache:       /${clone}-cache
memory:      #
servers:     none
connections: 0 idle
hit rate:    2 of 3 (66%) files were cached
             # reads came from memory
clones:      /${clone} (used # ago)
running:     none
queued:      none
held back:   none
last errors: none
`);
  await vi.waitFor(
    () => {
      box.shoal(clone, 'cat', '-r', '0', 'a');
      expect(box.shoal(clone, 'daemon', 'status')).toMatch(/ [1-9]\d* of \d+ \(\d+%\) reads came from memory/);
    },
    { timeout: 30_000 },
  );
  expect(box.shoal(clone, 'daemon', 'restart')).toMatch(/^the daemon has started \(pid \d+\)\n$/);
  expect(box.shoal(clone, 'daemon', 'stop')).toBe('the daemon has stopped\n');
  expect(box.shoal(clone, 'daemon', 'log').match(/started|stopping/g)).toHaveLength(4);
  expect(box.tryShoal(clone, 'daemon', 'frob').stderr).toContain("unknown action 'frob'");
});

test('run stays in the foreground until it is told to stop', async () => {
  const clone = newClone();
  const { child, output, ended } = box.startShoal(clone, 'daemon', 'run');
  await vi.waitUntil(() => output.stderr.includes('started'), { timeout: 30_000 });
  expect(daemonStatus(box, clone).pid).toBe(child.pid);
  child.kill('SIGTERM');
  expect((await ended).status).toBe(0);
});

test('ten commands that start together make one daemon, which exits when idle', async () => {
  const clone = newClone();
  box.shoal(clone, 'prefetch', '-r', '0', 'a', '--no-daemon');
  const commands = Array.from({ length: 10 }, () => box.startShoal(clone, 'cat', '-r', '0', 'a').ended);
  expect((await Promise.all(commands)).map(({ stdout }) => stdout)).toEqual(Array(10).fill('one'));
  const daemons = () => box.run('ps', ['-eww', '-o', 'args']).stdout.split(`${box.path(clone)}-cache`).length - 1;
  await vi.waitUntil(() => daemons() === 1, { timeout: 60_000, interval: 200 });
  expect(box.shoal(clone, 'daemon', 'log').match(/started/g)).toHaveLength(1);

  box.shoal(clone, 'daemon', 'restart', '--config', 'shoal.daemonidle=1');
  await vi.waitUntil(() => daemons() === 0, { timeout: 60_000, interval: 200 });
  expect(box.shoal(clone, 'daemon', 'log')).toMatch(/stopping: idle\n$/);
});

test('a command carries on past a frozen daemon, a dead one and its stale socket', async () => {
  const clone = newClone();
  const frozen = started(clone).pid;
  process.kill(frozen, 'SIGSTOP');
  const output = box.shoal(clone, 'update', '--debug');
  expect(output.match(/carrying on without the daemon/g)).toHaveLength(1);
  expect(readTree(box.path(clone))).toEqual(readTree(box.path('mono')));
  expect(box.tryShoal(clone, 'daemon', 'status').stderr).toContain(`the daemon (pid ${frozen}) does not answer`);

  box.shoal(clone, 'daemon', 'restart');
  const { pid } = daemonStatus(box, clone);
  process.kill(pid, 'SIGKILL');
  await Promise.all([gone(frozen), gone(pid)]);
  expect(box.shoal(clone, 'cat', 'a', '--debug')).toBe('one');
  // A read is reported, and so the daemon started, after the caller has its answer.
  await vi.waitFor(() => expect(daemonStatus(box, clone).pid).not.toBe(pid), { timeout: 30_000 });
});

test('a daemon of another version is replaced', async () => {
  const clone = newClone();
  const older = editedProgram('older', ['cli.cjs', 'daemon.cjs'], (text) => text.replace(/\+[0-9a-f]{12}`/, '+old`'));
  older(clone, 'daemon', 'start');
  const old = JSON.parse(older(clone, 'daemon', 'status', '-Tjson').stdout);
  expect(box.shoal(clone, 'cat', '-r', '0', 'a')).toBe('one');
  await gone(old.pid);
  expect([old.version, daemonStatus(box, clone).version]).toEqual([
    expect.stringMatching(/\+old$/),
    expect.stringMatching(/\+[0-9a-f]{12}$/),
  ]);
});

test('a crashed worker fails one job, which the command then does itself', () => {
  const clone = newClone();
  editedProgram('crashing', ['worker.cjs'], () => 'module.exports = () => process.exit(1);')(clone, 'daemon', 'start');
  const { pid } = daemonStatus(box, clone);
  expect(filesFetched(box.tryShoal(clone, 'prefetch', '-r', '0'))).toBe(321);
  expect(daemonStatus(box, clone)).toMatchObject({ pid, errors: [expect.stringContaining('fetch failed: worker')] });
});

test('a bad frame closes its own connection and no other', async () => {
  const clone = newClone();
  const { socket, pid } = started(clone);
  const frames = ['ffffffff', '00000000', '00000002 dcff', '00000001 07'];
  for (const hex of frames) {
    const connection = net.connect(socket).on('error', () => {});
    connection.write(Buffer.from(hex.replace(' ', ''), 'hex'));
    await once(connection.resume(), 'close');
  }
  const after = daemonStatus(box, clone);
  expect([after.pid, ...after.errors.map((line) => line.replace(/.*connection: /, ''))]).toEqual([
    pid,
    'a frame claims 4294967295 bytes',
    'a frame claims 0 bytes',
    'a frame is not MessagePack',
    'a frame is not a request',
  ]);
});

test('a deleted clone is let go, and with its cache the daemon goes too', async () => {
  const [clone, other] = [newClone(), newClone()];
  configure(box, other, `remotefilelog.cachepath=${box.path(`${clone}-cache`)}`);
  box.shoal(other, 'cat', '-r', '0', 'a');
  const { pid, clones } = daemonStatus(box, clone);
  expect(clones).toMatchObject([{ root: box.path(other) }]);
  fs.rmSync(box.path(other), { recursive: true });
  await waitForDaemonStatus(box, clone, (status) => status.clones.length === 0);
  fs.rmSync(box.path(`${clone}-cache`), { recursive: true });
  await gone(pid);
  expect(fs.existsSync(box.path(`${clone}-cache`))).toBe(false);
});

test('a long path and no XDG_RUNTIME_DIR work, and a folder that others can enter is refused', () => {
  const clone = newClone();
  const long = join(box.runtime, 'long'.repeat(40));
  fs.mkdirSync(long);
  const shoal = (...args) => box.runShoal(clone, args, { env: { XDG_RUNTIME_DIR: undefined, TMPDIR: long } });
  shoal('cat', '-r', '0', 'a');
  const { pid, socket } = JSON.parse(shoal('daemon', 'status', '-Tjson').stdout);
  expect([daemonPids(long), fs.statSync(socket).isSocket()]).toEqual([[pid], true]);
  expect(fs.statSync(dirname(socket)).mode & 0o777).toBe(0o700);

  fs.chmodSync(dirname(socket), 0o755);
  expect(shoal('daemon', 'status').stderr).toContain('is not a folder that you alone can enter');
  expect(shoal('cat', '-r', '0', 'd1/f1', '--debug').stdout).toMatch(/^carrying on without the daemon: .*\n/);
});
