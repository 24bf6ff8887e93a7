/**
 * hg's lock on a folder of packs, held as a lease. A cache outlives containers and reboots, so the holder's name alone
 * cannot say whether it still runs. shoal renews the lock's time while it holds it. To break a lock wrongly costs a fetch
 * at worst, which is why a clone's own locks are never treated in this way.
 */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { acquireLock, type Context, hasExited, ignoringIoErrors, localPidOf, readHolder, tryLock } from '@shoal/core';
import { isBeingWritten, REPACK_LOCK } from './pack-folder.ts';

const RENEW_MS = 60_000;
/** hg never renews its lock, and may read for long before it writes a pack. */
const LEASE_MS = 3600_000;
/** The file system's clock and the kernel's count since boot may differ by this much. */
const CLOCK_SLACK_MS = 60_000;
/** Linux reports times to programs in hundredths of a second, whatever its own tick. */
const TICK_MS = 10;
/** In `/proc/PID/stat`, counted from the field after the program's name. */
const START_TIME_FIELD = 19;

export interface PackLockState {
  readonly file: string;
  readonly holder: string;
  /** How long ago the lock was taken or renewed. */
  readonly silentMs: number;
  /** Whether the next repack or gc will break it. */
  readonly isAbandoned: boolean;
}

export function tryPackLock(folder: string): Disposable | undefined {
  const file = join(folder, REPACK_LOCK);
  const lock = tryLock(file, `cache ${folder}`, isAbandoned);
  return lock && renewing(file, lock);
}

export async function waitForPackLock(folder: string, timeoutSeconds: number, context: Context): Promise<Disposable> {
  const file = join(folder, REPACK_LOCK);
  return renewing(
    file,
    await acquireLock(file, { description: `cache ${folder}`, timeoutSeconds, isAbandoned }, context),
  );
}

export function describePackLock(folder: string): PackLockState | undefined {
  const file = join(folder, REPACK_LOCK);
  const holder = ignoringIoErrors(() => readHolder(file));
  if (holder === undefined) return undefined;
  return { file, holder, silentMs: silentMsOf(file), isAbandoned: isAbandoned(file, holder) };
}

function renewing(file: string, lock: Disposable): Disposable {
  const timer = setInterval(
    () => ignoringIoErrors(() => fs.lutimesSync(file, new Date(), new Date())),
    RENEW_MS,
  ).unref();
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      lock[Symbol.dispose]();
    },
  };
}

function isAbandoned(file: string, holder: string): boolean {
  const pid = localPidOf(holder);
  if (pid !== undefined && hasExited(pid)) return true;
  const ageMs = pid === undefined ? undefined : processAgeMs(pid);
  // A process that is younger than the lock has only been given the holder's pid.
  if (ageMs !== undefined) return ageMs + CLOCK_SLACK_MS < silentMsOf(file);
  return Math.abs(silentMsOf(file)) > LEASE_MS && !isBeingWritten(dirname(file));
}

function silentMsOf(file: string): number {
  return Date.now() - (fs.lstatSync(file, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());
}

/** `undefined` without Linux's `/proc`. A killed process that nothing has reaped, as in a container, is older than nothing. */
function processAgeMs(pid: number): number | undefined {
  const read = (name: string) => ignoringIoErrors(() => fs.readFileSync(`/proc/${name}`, 'latin1')) ?? '';
  const fields = read(`${pid}/stat`)
    .replace(/^.*\) /s, '')
    .split(' ');
  if (fields[0] === 'Z') return -Infinity;
  const ageMs = Number.parseFloat(read('uptime')) * 1000 - Number(fields[START_TIME_FIELD]) * TICK_MS;
  return Number.isNaN(ageMs) ? undefined : ageMs;
}
