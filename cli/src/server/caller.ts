/** What a server learns of a caller that is the shell script, from Linux's `/proc`. */
import fs from 'node:fs';
import { decodeText, ignoringIoErrors } from '@shoal/core';
import type { ServerFiles } from '@shoal/daemon';
import { describeLimits } from '../protocol/limits.ts';
import type { CallerState } from '../protocol/messages.ts';

const { O_NOCTTY, O_NONBLOCK, O_WRONLY, S_IWUSR } = fs.constants;
/** The script's descriptors for the FIFO to the server, and for its standard output and error. */
const SCRIPT_UP = 6;
const SCRIPT_OUTPUTS = { 1: 7, 2: 2 };

/** `undefined` if `pid` names another process here than it does for the caller, or if its folder is gone. */
export function readCaller(pid: number, count: number, { up }: ServerFiles): CallerState | undefined {
  const cwd = fs.readlinkSync(`/proc/${pid}/cwd`);
  if (!isSameFile(`/proc/${pid}/fd/${SCRIPT_UP}`, up) || !isSameFile(`/proc/${pid}/cwd`, cwd)) return undefined;
  const [program = '', ...words] = decodeText(fs.readFileSync(`/proc/${pid}/cmdline`))
    .split('\0')
    .slice(-count - 2, -1);
  const entries = fs.readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0');
  // As for `getenv`, the first of two equal names counts.
  const env = Object.fromEntries(
    entries.reverse().flatMap((entry) => (/^[^=]+=/.test(entry) ? [entry.split(/=(.*)/s, 2)] : [])),
  );
  const umask = /^Umask:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1];
  return umask
    ? { program, words, env, cwd, umask: Number.parseInt(umask, 8), limits: describeLimits(pid, env) }
    : undefined;
}

/**
 * Opens the pipe or the device that the script prints to. A socket cannot be opened so, and a regular file would get an
 * offset of its own.
 */
export function openOutput(pid: number, stream: 1 | 2): number | undefined {
  const link = `/proc/${pid}/fd/${SCRIPT_OUTPUTS[stream]}`;
  return ignoringIoErrors(() => {
    const stats = fs.statSync(link);
    if (!(stats.isFIFO() || stats.isCharacterDevice()) || !(fs.lstatSync(link).mode & S_IWUSR)) return undefined;
    // A pipe that nobody reads makes the first call fail, where the second would wait.
    fs.closeSync(fs.openSync(link, O_WRONLY | O_NOCTTY | O_NONBLOCK));
    return fs.openSync(link, O_WRONLY | O_NOCTTY);
  });
}

function isSameFile(a: string, b: string): boolean {
  const [one, other] = [fs.statSync(a), fs.statSync(b)];
  return one.dev === other.dev && one.ino === other.ino;
}
