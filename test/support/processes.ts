import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import type { Sandbox } from './sandbox.ts';

/** A daemon that is killed as it starts leaves its mark behind. */
const LONGEST_START_MS = 5000;
const POLL_MS = 5;

/** The pids in the files of the daemons that use `runtime` as their XDG_RUNTIME_DIR. */
export function daemonPids(runtime: string) {
  const names = fs.existsSync(runtime) ? fs.readdirSync(runtime, { recursive: true, encoding: 'utf8' }) : [];
  return names.filter((name) => name.endsWith('.pid')).flatMap((name) => readPid(join(runtime, name)));
}

/**
 * Blocks while one of those daemons is starting. Commands in process follow each other so quickly that each would
 * otherwise start another, and none would get to use one.
 */
export function waitForStartingDaemons(runtime: string) {
  const folder = join(runtime, 'shoal');
  const isStarting = (name: string) =>
    name.endsWith('.starting') &&
    Date.now() - (fs.statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0) < LONGEST_START_MS;
  while (fs.existsSync(folder) && fs.readdirSync(folder).some(isStarting))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
}

/** Kills those daemons with their children, and removes the folder. A daemon that is still starting then exits by itself. */
export function stopDaemons(runtime: string) {
  if (!fs.existsSync(runtime)) return;
  const doomed = `${runtime}-stopped`;
  fs.renameSync(runtime, doomed);
  for (const pid of daemonPids(doomed).filter(isDaemon)) {
    // A daemon that a command started leads a process group. One from `daemon run` may not.
    for (const target of [-pid, pid]) kill(target);
  }
  fs.rmSync(doomed, { recursive: true, force: true, maxRetries: 5 });
}

/** A killed daemon leaves its file, and another process may have its pid by now. */
function isDaemon(pid: number) {
  return /daemon(\.cjs | run)/.test(commandLineOf(pid));
}

function commandLineOf(pid: number) {
  if (process.platform !== 'linux') return spawnSync('ps', ['-ww', '-o', 'args=', '-p', String(pid)]).stdout.toString();
  try {
    return fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  } catch {
    // There is no such process.
    return '';
  }
}

function readPid(file: string) {
  try {
    return [Number(fs.readFileSync(file, 'utf8'))];
  } catch {
    // Its daemon has just exited.
    return [];
  }
}

function kill(target: number) {
  try {
    process.kill(target, 'SIGKILL');
  } catch {
    // It is gone already.
  }
}

/** A process that has ended counts as gone even if nobody has reaped it. */
export function isAlive(box: Sandbox, pid: number) {
  return /^[^Z]/.test(box.run('ps', ['-o', 'stat=', '-p', String(pid)]).stdout.trim());
}
