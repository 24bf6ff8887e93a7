/** What the daemon must not do to the commands, editors and servers around it. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { daemonStatus, waitForDaemonStatus } from './support/daemon-status.ts';
import { copyWithOwnCache, isAlive, PROJECT_ROOT, Sandbox, SHOAL } from './support/index.ts';

const box = new Sandbox({ daemon: 'on-demand' });
afterAll(() => box[Symbol.dispose]());

const PATIENCE = { timeout: 60_000, interval: 100 };
const SLOW_NAME = `${'a'.repeat(60)}_b`;
let serial = 0;
const newClone = (...settings) =>
  copyWithOwnCache(box, 'template', `clone${serial++}`, 'remotefilelog.debug=false', ...settings);

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', SLOW_NAME, { a: 'one\n', 'dir/b': '' });
  box.shoal('.', 'clone', url, 'template', '--no-daemon');
});

test('an ignore pattern that never ends costs the watching thread, and nothing else', async () => {
  const clone = newClone();
  box.shoal(clone, 'daemon', 'start');
  const { pid } = daemonStatus(box, clone);
  box.write(`${clone}/.hgignore`, '(a+)+$\n');
  box.write(`${clone}/${SLOW_NAME}`, '');
  const { child, ended } = box.startShoal(clone, 'status');
  await waitForDaemonStatus(box, clone, ({ errors }) => errors.join().includes('replaced the thread'));
  child.kill('SIGKILL');
  await ended;
  fs.rmSync(box.path(clone, '.hgignore'));
  expect([box.shoal(clone, 'status'), daemonStatus(box, clone).pid]).toEqual([`? ${SLOW_NAME}\n`, pid]);
});

test('a background revset that never ends leaves the daemon answering, and able to stop', async () => {
  const clone = newClone('remotefilelog.backgroundprefetch=true', "remotefilelog.bgprefetchrevs=grep('(a+)+$')");
  box.shoal(clone, 'daemon', 'start');
  await new Promise((resolve) => setTimeout(resolve, 500));
  expect(daemonStatus(box, clone).running).toMatchObject([{ kind: 'prefetch' }]);
  box.shoal(clone, 'daemon', 'stop');
  expect(box.shoal(clone, 'daemon', 'log')).toMatch(/stopping: asked to\n$/);
});

test('a daemon that stays silent is replaced', async () => {
  const clone = newClone();
  box.shoal(clone, 'daemon', 'start');
  const { pid } = daemonStatus(box, clone);
  process.kill(pid, 'SIGSTOP');
  await vi.waitUntil(() => box.shoal(clone, 'status') === '' && !isAlive(box, pid), PATIENCE);
  box.shoal(clone, 'status');
  expect(daemonStatus(box, clone).pid).not.toBe(pid);
});

test('it holds no descriptor of the command that started it', () => {
  const clone = newClone();
  const text = `"$@" daemon start 9> ../held 200> ../held > /dev/null; ls -l /proc/$(cat "$XDG_RUNTIME_DIR"/shoal/*.pid | sort -n | tail -n 1)/fd`;
  const { stdout } = box.run('bash', ['-c', text, 'bash', SHOAL], { cwd: clone });
  expect(stdout).toContain('socket:');
  expect(stdout).not.toContain('held');
});

test('it leaves when its install is removed, and the next does the work', async () => {
  const clone = newClone();
  fs.cpSync(dirname(SHOAL), box.path('old'), { recursive: true });
  fs.symlinkSync(join(PROJECT_ROOT, 'node_modules'), box.path('old/node_modules'));
  box.run(box.path('old/shoal.cjs'), ['daemon', 'start'], { cwd: clone });
  const { pid } = daemonStatus(box, clone);
  fs.rmSync(box.path('old'), { recursive: true });
  box.shoal(clone, 'repack', '--background');
  box.shoal(clone, 'daemon', 'wait');
  expect(daemonStatus(box, clone)).toMatchObject({ pid: expect.toSatisfy((other) => other !== pid), errors: [] });
});

test.each(['a folder', 'a link'])('where .hg is %s, status changes only what is named like a lock', async (kind) => {
  const clone = newClone();
  if (kind === 'a link') {
    fs.renameSync(box.path(clone, '.hg'), box.path(`${clone}.hg`));
    fs.symlinkSync(box.path(`${clone}.hg`), box.path(clone, '.hg'));
  }
  box.shoal(clone, 'daemon', 'start');
  box.trustStamps(clone);
  box.write(`${clone}/a`, 'ONE\n');
  box.shoal(clone, 'status');
  const changed = new Set<string>();
  const watcher = fs.watch(box.path(clone, '.hg/'), (_, name) => changed.add(name));
  expect(box.shoal(clone, 'status', '--debug')).toBe('M a\n');
  box.write(`${clone}/.hg/end`, '');
  await vi.waitUntil(() => changed.has('end'), PATIENCE);
  watcher.close();
  expect([...changed].filter((name) => !name.startsWith('wlock'))).toEqual(['end']);
});

test('a clone that takes the place of a watched one is watched afresh', () => {
  const place = (name) => {
    fs.mkdirSync(box.path('parent'));
    fs.renameSync(box.path(name), box.path('parent/clone'));
  };
  const clone = newClone();
  box.trustStamps(clone);
  box.copy(clone, 'twin');
  place(clone);
  box.shoal('parent/clone', 'daemon', 'start');
  expect(box.shoal('parent/clone', 'status')).toBe('');
  fs.renameSync(box.path('parent'), box.path('former'));
  box.write('twin/new', '');
  place('twin');
  expect(box.shoal('parent/clone', 'status')).toBe('? new\n');
});

test('it keeps two connections to a server at most, whatever the environments of its commands', () => {
  const clone = newClone('shoal.keepconnection=300', 'shoal.poll=true');
  const before = box.connections();
  for (let index = 0; index < 8; index++) {
    box.runShoal(clone, ['status'], { env: { BUILD_NUMBER: String(index) } });
    box.shoal(clone, 'daemon', 'wait');
  }
  // Each of the two takes another to learn the server's capabilities.
  expect([daemonStatus(box, clone).connections, box.connections() - before]).toEqual([2, 4]);
  for (let index = 0; index < 3; index++) {
    box.commit('mono', 'more', { a: `${index}` });
    box.shoal(clone, 'pull');
    box.runShoal(clone, ['cat', '-r', 'tip', 'a'], { env: { BUILD_NUMBER: `fetch${index}` } });
  }
  expect(daemonStatus(box, clone).connections).toBe(2);
});
