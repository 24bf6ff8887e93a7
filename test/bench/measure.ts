import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { isSystemError } from '@shoal/core';
import type { Workspace } from './scenario.ts';

const SAMPLE_INTERVAL_MS = 100;
const KIB = 1024;

export interface Usage {
  readonly seconds: number;
  readonly userSeconds: number;
  readonly systemSeconds: number;
  /** The highest sampled sum of resident bytes over the command's processes. */
  readonly treeMemory: number;
  /** The exact peak of its largest process, from rusage. */
  readonly processMemory: number;
}

/** Runs a command under GNU time, since Node cannot read a child's rusage. */
export async function measure(command: readonly string[], { dir, env }: Workspace): Promise<Usage> {
  const [log, rusage] = [join(dir, 'output'), join(dir, 'rusage')];
  const output = fs.openSync(log, 'w');
  const start = performance.now();
  const child = spawn('time', ['--output', rusage, '--format=%U %S %M', ...command], {
    cwd: dir,
    env,
    stdio: ['ignore', output, output],
  });
  fs.closeSync(output);

  let sampled = 0;
  const sampler = setInterval(() => {
    sampled = Math.max(sampled, descendantsMemory(String(child.pid)));
  }, SAMPLE_INTERVAL_MS);
  const [status] = await once(child, 'exit').finally(() => clearInterval(sampler));
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0)
    throw new Error(`${command.join(' ')} exited with ${status}\n${fs.readFileSync(log, 'utf8').trimEnd()}`);

  const [userSeconds, systemSeconds, peakKib] = fs.readFileSync(rusage, 'utf8').split(' ').map(Number);
  const processMemory = peakKib * KIB;
  return { seconds, userSeconds, systemSeconds, treeMemory: Math.max(sampled, processMemory), processMemory };
}

function descendantsMemory(pid: string): number {
  const threads = whileAlive(() => fs.readdirSync(`/proc/${pid}/task`)) ?? [];
  const children = threads.flatMap((thread) => readProc(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []);
  return children.reduce((sum, child) => sum + residentMemory(child) + descendantsMemory(child), 0);
}

function residentMemory(pid: string): number {
  return Number(/^VmRSS:\s*(\d+)/m.exec(readProc(`${pid}/status`))?.[1] ?? 0) * KIB;
}

function readProc(file: string): string {
  return whileAlive(() => fs.readFileSync(`/proc/${file}`, 'latin1')) ?? '';
}

function whileAlive<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isSystemError(error, 'ENOENT', 'ESRCH')) return undefined;
    throw error;
  }
}
