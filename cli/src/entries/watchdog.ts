/**
 * A thread that catches Ctrl-C while the main thread is busy, asks that to stop, and ends the process if it does not. A worker
 * cannot listen for signals, but `breakOnSigint` breaks off its script at one, and takes over the process's handler for that.
 */
import { spawnSync } from 'node:child_process';
import { runInThisContext } from 'node:vm';
import { parentPort, workerData } from 'node:worker_threads';
import { GRACE_MS, WatchdogState } from '../signals/watchdog-state.ts';

/** The main thread gets the first chance, since it can say why the process ends. */
const MARGIN_MS = 100;
const PAGER_POLL_MS = 100;

const state = new WatchdogState(workerData);

const nextSigint = () => isBrokenOff(() => state.waitUntilSet('signal'));
const isSigint = nextSigint();
if (isSigint) parentPort?.postMessage('SIGINT');
if (state.get('noDeadline')) {
  if (nextSigint()) parentPort?.postMessage('SIGINT');
} else {
  if (isSigint && state.get('pager')) while (isBrokenOff(waitForPager));
  isBrokenOff(() => sleep(GRACE_MS + MARGIN_MS));
  // A signal that has a listener would only wait for the main thread.
  process.kill(process.pid, isSigint ? 'SIGINT' : 'SIGKILL');
}

function isBrokenOff(wait: () => void): boolean {
  Object.assign(globalThis, { wait });
  try {
    runInThisContext('wait()', { breakOnSigint: true });
    return false;
  } catch {
    return true;
  }
}

/** A busy main thread does not reap the pager, so only `ps` can tell that it has ended. */
function waitForPager(): void {
  const args = ['-o', 'stat=', '-p', String(state.get('pager'))];
  while (/^\s*[^\sZ]/.test(spawnSync('ps', args, { encoding: 'utf8' }).stdout ?? '')) sleep(PAGER_POLL_MS);
}

function sleep(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)), 0, 0, ms);
}
