/**
 * Mercurial's lock is a symbolic link, or a plain file where links cannot be made, that names its holder:
 *
 *     <host name>[/<pid namespace, in hex>]:<pid>
 *
 * It is not re-entrant. A second attempt from the same process finds a live holder, and waits like any other.
 */
import fs from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, diskFullHint, isSystemError, ShoalError } from './error.ts';
import { type Context, throwIfInterrupted } from './events.ts';
import { ifExists, ignoringIoErrors } from './files.ts';

/** Whether to break the lock `file`, although the process that it names is not known to have exited. */
export type AbandonedTest = (file: string, holder: string) => boolean;

export interface LockOptions {
  /** What the lock guards, as hg words it: `repository /src/mono`, `working directory of /src/mono`. */
  readonly description: string;
  readonly timeoutSeconds: number;
  /** How long it waits before it says so. */
  readonly quietSeconds?: number;
  readonly isAbandoned?: AbandonedTest;
}

const POLL_INTERVAL_MS = 50;
const HOLDER = /^([^:]*):(.*)$/s;

/** Waits for the lock, with a warning that names its holder. Disposing of the result releases it. */
export async function acquireLock(file: string, options: LockOptions, context: Context): Promise<Disposable> {
  throwIfInterrupted(context.signal);
  return tryLock(file, options.description, options.isAbandoned) ?? (await waitForLock(file, options, context));
}

async function waitForLock(file: string, options: LockOptions, context: Context): Promise<Disposable> {
  await using _signals = context.catchSignals?.();
  const { description, timeoutSeconds, quietSeconds = 0 } = options;
  const started = performance.now();
  for (let warned = false; ; await sleep(POLL_INTERVAL_MS)) {
    throwIfInterrupted(context.signal);
    const lock = tryLock(file, description, options.isAbandoned);
    const waited = (performance.now() - started) / 1000;
    if (lock) {
      if (warned) context.emit({ kind: 'warning', text: `got lock after ${Math.ceil(waited)} seconds` });
      return lock;
    }
    const holder = readHolder(file);
    if (waited >= timeoutSeconds) {
      throw new ShoalError('locked', `${description}: timed out waiting for lock held by '${holder ?? ''}'`);
    }
    if (warned || holder === undefined || waited < quietSeconds) continue;
    context.emit({ kind: 'warning', text: `waiting for lock on ${description} held by ${describeHolder(holder)}` });
    warned = true;
  }
}

/** Takes the lock unless a live process, or one on another host, holds it. `description` names it in errors. */
export function tryLock(file: string, description: string, isAbandoned?: AbandonedTest): Disposable | undefined {
  try {
    return take(file, isAbandoned);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new ShoalError('io', `could not lock ${description}: ${describeError(error)}`, {
      hint: diskFullHint(error),
      cause: error,
    });
  }
}

/** Whether a live process, or one on another host, holds the lock. */
export function isLocked(file: string): boolean {
  const holder = ignoringIoErrors(() => readHolder(file));
  return holder !== undefined && !isDead(holder);
}

function take(file: string, isAbandoned: AbandonedTest | undefined): Disposable | undefined {
  const self = `${thisHost()}:${process.pid}`;
  if (!create(file, self) && !(breakIfAbandoned(file, isAbandoned) && create(file, self))) return undefined;
  let held = true;
  return {
    [Symbol.dispose]() {
      // After the first release, a lock file with the same holder may belong to a later acquisition in this process.
      if (held && readHolder(file) === self) ifExists(() => fs.unlinkSync(file));
      held = false;
    },
  };
}

function create(file: string, holder: string): boolean {
  try {
    try {
      fs.symlinkSync(holder, file);
    } catch (error) {
      if (isSystemError(error, 'EEXIST')) throw error;
      fs.writeFileSync(file, holder, { flag: 'wx' });
    }
    return true;
  } catch (error) {
    if (isSystemError(error, 'EEXIST')) return false;
    throw error;
  }
}

/** Returns whether the lock is gone. */
function breakIfAbandoned(file: string, isAbandoned: AbandonedTest | undefined): boolean {
  const holder = readHolder(file);
  if (holder === undefined) return true;
  const mayBreak = () => isDead(holder) || isAbandoned?.(file, holder);
  if (!mayBreak()) return false;
  // Without a second lock and a second read, a slow process could remove the lock that a faster one has just broken and
  // taken.
  using breaking = take(`${file}.break`, isAbandoned);
  if (!breaking || readHolder(file) !== holder || !mayBreak()) return false;
  ifExists(() => fs.unlinkSync(file));
  return true;
}

export function readHolder(file: string): string | undefined {
  return ifExists(() => {
    try {
      return fs.readlinkSync(file);
    } catch (error) {
      if (!isSystemError(error, 'EINVAL', 'ENOSYS')) throw error;
      return fs.readFileSync(file, 'utf8');
    }
  });
}

/** The pid that a lock names, if it is one of this host. */
export function localPidOf(holder: string): number | undefined {
  const [, host, pid = ''] = HOLDER.exec(holder) ?? [];
  return host === thisHost() && /^\d+$/.test(pid) ? Number(pid) : undefined;
}

function isDead(holder: string): boolean {
  const pid = localPidOf(holder);
  return pid !== undefined && hasExited(pid);
}

export function hasExited(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return isSystemError(error, 'ESRCH');
  }
}

function describeHolder(holder: string): string {
  const [, host, pid] = HOLDER.exec(holder) ?? [];
  return host === undefined ? `'${holder}'` : `process '${pid}' on host '${host}'`;
}

/** Containers may share a host name but not their pids, so on Linux the namespace is part of the host. */
export function thisHost(): string {
  try {
    return `${hostname()}/${fs.statSync('/proc/self/ns/pid').ino.toString(16)}`;
  } catch (error) {
    if (!isSystemError(error, 'ENOENT', 'ENOTDIR', 'EACCES', 'EPERM')) throw error;
    return hostname();
  }
}
