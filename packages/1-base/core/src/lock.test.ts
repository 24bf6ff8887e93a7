import fs from 'node:fs';
import { Sandbox } from '@shoal/test';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { silentContext } from './events.ts';
import { acquireLock, tryLock } from './lock.ts';

const box = new Sandbox();
const file = box.path('repo/.hg/wlock');
const description = 'the sandbox';
const isLocked = () => fs.readdirSync(box.path('repo/.hg')).some((name) => name.startsWith('wlock'));
const hgTakesLock = () => box.tryHg('repo', 'branch', '-q', 'name', '--config', 'ui.timeout=0');

/** What an hg that was killed left in its lock. */
let deadHolder = '';

beforeAll(() => {
  box.hg('.', 'init', 'repo');
  box.killHg('repo', 'preupdate', 'update');
  deadHolder = fs.readlinkSync(file);
  fs.unlinkSync(file);
});
afterEach(() => {
  vi.restoreAllMocks();
  for (const name of [file, `${file}.break`]) fs.rmSync(name, { force: true });
});
afterAll(() => box[Symbol.dispose]());

test('hg honours the lock, and could tell if its holder died', () => {
  {
    using _lock = tryLock(file, description);
    expect(fs.readlinkSync(file)).toBe(deadHolder.replace(/\d+$/, process.pid));
    expect(hgTakesLock().stderr).toContain(`timed out waiting for lock held by '${fs.readlinkSync(file)}'`);
  }
  expect(hgTakesLock().status).toBe(0);
});

test("a dead hg's lock is broken, even if a breaker died too", () => {
  fs.symlinkSync(deadHolder, file);
  fs.symlinkSync(deadHolder, `${file}.break`);
  tryLock(file, description)[Symbol.dispose]();
  expect(isLocked()).toBe(false);
});

test('a lock is left alone while another process is breaking it', () => {
  fs.symlinkSync(deadHolder, file);
  using _breaking = tryLock(`${file}.break`, description);
  expect(tryLock(file, description)).toBeUndefined();
  expect(fs.readlinkSync(file)).toBe(deadHolder);
});

test('a holder on another host is waited for, up to the timeout', async () => {
  fs.writeFileSync(file, 'elsewhere:99999999');
  await expect(acquireLock(file, { description, timeoutSeconds: 0 }, silentContext())).rejects.toMatchObject({
    code: 'locked',
    message: "the sandbox: timed out waiting for lock held by 'elsewhere:99999999'",
  });
});

test('a second acquisition in this process waits, and a repeated release does not free its lock', async () => {
  const first = tryLock(file, description);
  const [host] = deadHolder.split(':');
  const warnings = [];
  const emit = ({ text }) => {
    warnings.push(text);
    first[Symbol.dispose]();
  };
  using _second = await acquireLock(file, { description, timeoutSeconds: 60 }, { ...silentContext(), emit });
  expect(warnings).toEqual([
    `waiting for lock on the sandbox held by process '${process.pid}' on host '${host}'`,
    expect.stringMatching(/^got lock after \d+ seconds$/),
  ]);
  expect(isLocked()).toBe(true);
});

test('an interrupt ends the wait', async () => {
  using _held = tryLock(file, description);
  const stop = new AbortController();
  const waiting = acquireLock(
    file,
    { description, timeoutSeconds: 60 },
    { signal: stop.signal, emit: () => stop.abort() },
  );
  await expect(waiting).rejects.toMatchObject({ code: 'interrupted' });
});

test('without symbolic links the lock is a file, which hg honours too', () => {
  vi.spyOn(fs, 'symlinkSync').mockImplementation(() => {
    throw Object.assign(new Error('EPERM'), { code: 'EPERM', syscall: 'symlink' });
  });
  using _lock = tryLock(file, description);
  expect(fs.lstatSync(file).isFile()).toBe(true);
  expect(tryLock(file, description)).toBeUndefined();
  expect(hgTakesLock().stderr).toContain(`:${process.pid}'`);
});

test('a lock that cannot be made says why', () => {
  expect(() => tryLock(box.path('missing/lock'), description)).toThrow(
    'could not lock the sandbox: No such file or directory',
  );
});
