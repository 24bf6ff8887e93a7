import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { daemonStatus, filesFetched, waitForDaemonStatus } from './support/daemon-status.ts';
import { manyFiles, readTree, Sandbox, startSshd } from './support/index.ts';
import { injectNetworkFault } from './support/servers/network-fault.ts';
import { configure, copyWithOwnCache, FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ daemon: 'on-demand' });
const FILES = 40;
let serial = 0;

/** With its daemon running. */
function newClone(...settings) {
  const clone = copyWithOwnCache(box, 'template', `clone${serial++}`, ...settings);
  box.shoal(clone, 'daemon', 'start');
  return clone;
}
const running = (clone, count) => waitForDaemonStatus(box, clone, (status) => status.running.length === count);

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', manyFiles(FILES));
  box.shoal('.', 'clone', '-U', url, 'template', '--no-daemon');
});
afterAll(() => box[Symbol.dispose]());

test.each([
  ['the daemon', ['prefetch', '-r', '0'], 2],
  ['a first checkout', ['update'], 1],
])('a command waits for the files that %s is fetching', async (_who, first, jobs) => {
  const clone = newClone();
  const fault = injectNetworkFault(box, { action: 'stall', after: 10 });
  const before = box.connections();
  const commands = [box.startShoal(clone, ...first, ...fault.args)];
  await fault.stalled();
  commands.push(box.startShoal(clone, 'prefetch', '-r', '0', ...fault.args));
  await running(clone, jobs);
  fault.lift();
  const results = await Promise.all(commands.map(({ ended }) => ended));
  expect([...results.map(filesFetched), box.connections() - before]).toEqual([FILES, 0, 1]);
});

test("Ctrl-C cancels one command's share, and the other fetches only the rest", async () => {
  const clone = newClone();
  const fault = injectNetworkFault(box, { action: 'stall', after: 10 });
  const first = box.startShoal(clone, 'prefetch', '-r', '0', ...fault.args);
  await fault.stalled();
  const second = box.startShoal(clone, 'prefetch', '-r', '0', ...fault.args);
  await running(clone, 2);
  first.child.kill('SIGINT');
  expect(await first.ended).toMatchObject({ status: 255, stderr: 'interrupted!\n' });
  fault.lift();
  expect(filesFetched(await second.ended)).toBe(FILES - 10);
});

test('a command finishes the fetch of a daemon that is killed', async () => {
  const clone = newClone();
  const fault = injectNetworkFault(box, { action: 'stall', after: 10 });
  const { ended } = box.startShoal(clone, 'prefetch', '-r', '0', ...fault.args);
  await fault.stalled();
  process.kill(daemonStatus(box, clone).pid, 'SIGKILL');
  fault.lift();
  expect((await ended).status).toBe(0);
  box.shoal(clone, 'update', ...FAILING_SSH);
  expect(readTree(box.path(clone))).toEqual(readTree(box.path('mono')));
});

test('a connection is kept for as long as settings, environment and history stay the same', () => {
  box.write('agent-ssh', `#!/bin/sh\necho "$SSH_AUTH_SOCK" >> "$SANDBOX/agents"\nexec "${box.ssh}" "$@"\n`, 0o755);
  box.copy('mono', 'growing');
  const clone = newClone('shoal.keepconnection=300', 'paths.default=ssh://server/growing');
  let file = 0;
  const dials = (env = {}) => {
    const before = box.connections();
    expect(filesFetched(box.runShoal(clone, ['cat', '-r', 'tip', `d${file}/f${file++}`], { env }))).toBe(1);
    return box.connections() - before;
  };
  expect([dials(), dials({ OLDPWD: '/' })]).toEqual([1, 0]);
  configure(box, clone, `ui.ssh=${box.path('agent-ssh')}`);
  expect([dials({ SSH_AUTH_SOCK: 'a' }), dials({ SSH_AUTH_SOCK: 'b' }), box.read('agents')]).toEqual([1, 1, 'a\nb\n']);
  box.commit('growing', 'two', manyFiles(FILES, 'new'));
  box.shoal(clone, 'pull');
  expect(dials({ SSH_AUTH_SOCK: 'b' })).toBe(1);
});

test("a fetch follows its caller's umask", () => {
  const clone = newClone();
  box.runShoal(clone, ['prefetch', '-r', '0'], { before: 'umask 077' });
  const modes = ['packs', 'repos'].map((name) => fs.statSync(box.path(`${clone}-cache`, name)).mode & 0o777);
  expect(modes).toEqual([0o700, 0o600]);
});

test('the daemon never asks about a host key: it stops and says why, and the command asks', async () => {
  await using sshd = await startSshd(box.hgrc);
  box.write('askpass', '#!/bin/sh\necho asked >> "$SANDBOX/questions"\necho yes\n', 0o755);
  const ssh = `${sshd.ssh} -oBatchMode=no -oStrictHostKeyChecking=ask -oUserKnownHostsFile=/dev/null`;
  const clone = newClone(`ui.ssh=${ssh}`, `paths.default=${sshd.url}${box.path('mono')}`);
  const env = { SSH_ASKPASS: box.path('askpass'), SSH_ASKPASS_REQUIRE: 'force' };

  box.runShoal(clone, ['daemon', 'start', '--config', 'shoal.poll=true'], { env });
  box.shoal(clone, 'daemon', 'wait');
  expect(box.shoal(clone, 'daemon', 'status')).toMatch(/\n +stopped: .*Host key verification failed/);
  expect(fs.existsSync(box.path('questions'))).toBe(false);

  const result = box.runShoal(clone, ['cat', '-r', '0', 'd0/f0'], { env });
  expect([filesFetched(result), box.read('questions')]).toEqual([1, 'asked\n']);
  expect(result.stderr).not.toContain('verification failed');
});

test('the daemon tries no password on a jump host', async () => {
  await using sshd = await startSshd(box.hgrc, 'password');
  // The options on the command line of an ssh do not reach the one that it starts for the jump.
  box.write(
    'jump_config',
    `Host target\nProxyJump ${sshd.url.slice(0, -1)}\nHost *\nStrictHostKeyChecking no\nUserKnownHostsFile /dev/null\nPubkeyAuthentication no\nHostName 127.0.0.1\n`,
  );
  const clone = newClone(`ui.ssh=ssh -F ${box.path('jump_config')}`, `paths.default=ssh://target/${box.path('mono')}`);
  box.shoal(clone, 'daemon', 'start', '--config', 'shoal.poll=true');
  box.shoal(clone, 'daemon', 'wait');
  expect(box.shoal(clone, 'daemon', 'status')).toMatch(/\n +stopped: /);
  await expect.poll(sshd.log, { timeout: 30_000 }).toContain('[preauth]');
  expect(sshd.log()).not.toContain('Failed');
});

test('a warm process reads what hg has added to the cache, and not a pack that has gone', () => {
  const clone = newClone();
  const cat = (file) => box.tryShoal(clone, 'cat', '-r', '0', file, ...FAILING_SSH);
  box.shoal(clone, 'prefetch', '-r', '0', 'd0');
  expect([cat('d0/f0').stdout, cat('d0/f0').stdout]).toEqual(Array(2).fill(box.read('mono/d0/f0')));
  box.hg(clone, 'prefetch', '-r', '0', '-I', 'd1');
  expect(cat('d1/f1').stdout).toBe(box.read('mono/d1/f1'));
  fs.rmSync(box.path(`${clone}-cache/packs`), { recursive: true });
  expect(cat('d0/f0').status).toBe(255);
});
