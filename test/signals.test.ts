/** Each command here would run for years, or wait for ever, if the signal did not end it. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { manyFiles, Sandbox } from './support/index.ts';
import { isAlive } from './support/processes.ts';
import { injectNetworkFault } from './support/servers/network-fault.ts';
import { copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ daemon: 'off', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

const NAME = `${'a'.repeat(60)}_b`;
const ENDLESS = 're:(a+)+$';
const PATIENCE = { timeout: 60_000, interval: 20 };
let serial = 0;

beforeAll(() => {
  const url = box.initServer('server');
  box.commit('server', 'base', { [NAME]: `${NAME}\n` });
  box.shoal('.', 'clone', url, 'template');
  box.commit('server', 'more', manyFiles(200));
});

const newClone = () => copyWithOwnCache(box, 'template', `clone${++serial}`, 'remotefilelog.debug=false');
const exists = (...path) => fs.lstatSync(box.path(...path), { throwIfNoEntry: false }) !== undefined;
const leftovers = (name) => ['wlock', 'store/lock', 'store/journal'].filter((file) => exists(name, '.hg', file));

/** Waits until the process has used more processor time than any of these commands needs before its pattern. */
const untilBusy = ({ pid }) =>
  vi.waitUntil(() => !/^[0:.]*$/.test(box.run('ps', ['-o', 'time=', '-p', String(pid)]).stdout.trim()), PATIENCE);

/** The hook takes long enough for the command to get its thread for Ctrl-C. */
const SLOW_START = ['--config', 'hooks.pre-revert=sleep 0.6'];

test.concurrent.each([
  ['SIGINT', ['files', ENDLESS]],
  ['SIGTERM', ['grep', '--all-files', '(a+)+$']],
  ['SIGHUP', ['commit', '-m', 'x', ENDLESS]],
  ['SIGINT', ['revert', '-r', 'null', ENDLESS, ...SLOW_START]],
  ['SIGTERM', ['revert', '-r', 'null', ENDLESS, ...SLOW_START]],
])('one %s ends %j while it computes', async (signal, args) => {
  const name = newClone();
  const { child, ended } = box.startShoal(name, ...args);
  await untilBusy(child);
  child.kill(signal);
  await ended;
  expect(child.signalCode).toBe(signal);
  box.write(`${name}/new`, 'new\n');
  box.shoal(name, 'commit', '-Am', 'next', '--config', 'ui.timeout=0');
  expect(box.hg(name, 'status', '--change', '.')).toBe('A new\n');
});

test.each(['INT', 'TERM'])('SIG%s stops a hook too, and the transaction is undone', async (signal) => {
  const name = newClone();
  box.write(`${name}/${NAME}`, 'edited\n');
  const hook = `hooks.pretxncommit=echo $$ > ../${name}.pid; kill -${signal} $PPID; exec sleep 1000`;
  const { status, stderr } = await box.startShoal(name, 'commit', '-m', 'x', '--config', hook).ended;
  expect([status, stderr, leftovers(name)]).toEqual([255, 'interrupted!\n', []]);
  expect(isAlive(box, Number(box.read(`${name}.pid`)))).toBe(false);
  expect(box.hg(name, 'status')).toBe(`M ${NAME}\n`);
});

test('a hook that ignores signals does not hold the command up, and recover undoes its work', async () => {
  const name = newClone();
  box.write(`${name}/${NAME}`, 'edited\n');
  const hook = `hooks.pretxncommit=trap '' TERM; exec >&- 2>&-; kill $PPID; while test -d ../${name} -a ! -e ../${name}.end; do sleep 0.1; done`;
  expect((await box.startShoal(name, 'commit', '-m', 'x', '--config', hook).ended).status).not.toBe(0);
  box.write(`${name}.end`, '');
  box.shoal(name, 'recover');
  expect([box.hg(name, 'status'), box.hg(name, 'log', '-T', '{rev}')]).toEqual([`M ${NAME}\n`, '0']);
});

test('SIGTERM in the middle of a fetch gives the locks back', async () => {
  const name = newClone();
  box.shoal(name, 'pull');
  const fault = injectNetworkFault(box, { action: 'stall', after: 20 });
  const { child, ended } = box.startShoal(name, 'update', ...fault.args);
  await fault.stalled();
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ status: 255, stderr: 'interrupted!\n' });
  expect(leftovers(name)).toEqual([]);
});

test('Ctrl-C ends a prompt', async () => {
  const name = newClone();
  box.write(`${name}/junk`, '');
  const flags = ['--config', 'ui.interactive=true', '--config', 'hooks.pre-purge=sleep 0.6'];
  const { child, output, ended } = box.startShoal(name, 'purge', ...flags);
  await vi.waitUntil(() => output.stdout.includes('permanently delete'), PATIENCE);
  child.kill('SIGINT');
  expect((await ended).status).not.toBe(0);
  expect(exists(name, 'junk')).toBe(true);
});

test('after Ctrl-C, a busy command stays for as long as its pager does', async () => {
  const name = newClone();
  box.commit(name, 'quick to search', { A: 'a\n' });
  box.write(
    'pager',
    `#!/bin/sh\nhead -c 200000 > /dev/null\nwhile test -d ${box.dir} -a ! -e ${box.path('quit')}; do sleep 0.1; done\n`,
    0o755,
  );
  const paging = ['--pager', 'yes', '--config', `pager.pager=${box.path('pager')}`, '-v'];
  const template = '{pad("", 200000)}{sub(r"(a+)+$", "", files)}';
  const { child, ended } = box.startShoal(name, 'log', '-T', template, ...paging);
  await untilBusy(child);
  child.kill('SIGINT');
  await new Promise((resolve) => setTimeout(resolve, 1500));
  expect(isAlive(box, child.pid)).toBe(true);
  box.write('quit', '');
  await ended;
  expect(child.signalCode).toBe('SIGINT');
});
