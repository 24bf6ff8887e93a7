import fs from 'node:fs';
import { isSystemError } from '@shoal/core';

export const KIB = 1024;
/** Linux reports CPU time in hundredths of a second, whatever its own clock does. */
const TICKS_PER_SECOND = 100;
/** In /proc/PID/stat, counted from the field after the program's name. */
const STAT = { state: 0, user: 11, system: 12 };
const RESET_PEAK = '5';
const POLL_MS = 20;
const GRACE_MS = 10_000;

export function descendants(pid: number): number[] {
  const threads = whileAlive(() => fs.readdirSync(`/proc/${pid}/task`)) ?? [];
  const children = threads.flatMap((thread) => readProc(pid, `task/${thread}/children`).match(/\d+/g) ?? []);
  return children.map(Number).flatMap((child) => [child, ...descendants(child)]);
}

export function descendantsMemory(pid: number): number {
  return descendants(pid).reduce((sum, child) => sum + memory(child, 'VmRSS'), 0);
}

/** The most resident bytes since the process began, or since `resetPeakMemory`. */
export function peakMemory(pid: number): number {
  return memory(pid, 'VmHWM');
}

export function resetPeakMemory(pid: number): void {
  whileAlive(() => fs.writeFileSync(`/proc/${pid}/clear_refs`, RESET_PEAK));
}

export function cpuSeconds(pid: number): { user: number; system: number } {
  const fields = stat(pid);
  const seconds = (field: number) => Number(fields[field] ?? 0) / TICKS_PER_SECOND;
  return { user: seconds(STAT.user), system: seconds(STAT.system) };
}

export function isRunning(pid: number): boolean {
  return !['', 'Z', 'X'].includes(stat(pid)[STAT.state]);
}

/** Asks a process to end, and kills it if it will not. This blocks, so that it can run as the benchmark exits. */
export function endProcess(pid: number): void {
  for (const signal of ['SIGTERM', 'SIGKILL']) {
    if (isRunning(pid)) whileAlive(() => process.kill(pid, signal));
    for (let waited = 0; isRunning(pid) && waited < GRACE_MS; waited += POLL_MS) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
    }
  }
}

function memory(pid: number, field: string): number {
  return Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(readProc(pid, 'status'))?.[1] ?? 0) * KIB;
}

function stat(pid: number): string[] {
  return readProc(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ');
}

function readProc(pid: number, file: string): string {
  return whileAlive(() => fs.readFileSync(`/proc/${pid}/${file}`, 'latin1')) ?? '';
}

function whileAlive<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch (error) {
    if (isSystemError(error, 'ENOENT', 'ESRCH')) return undefined;
    throw error;
  }
}
