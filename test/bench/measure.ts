import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { descendantsMemory, KIB } from './processes.ts';

const SAMPLE_INTERVAL_MS = 100;

export interface Usage {
  readonly seconds: number;
  readonly userSeconds: number;
  readonly systemSeconds: number;
  /** The highest sampled sum of resident bytes over the command's processes. */
  readonly treeMemory: number;
  /** The exact peak of its largest process, from rusage. */
  readonly processMemory: number;
}

export interface Sample extends Usage {
  /** Standard output, with one character for each byte. */
  readonly output: string;
}

export interface Place {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  /** Takes the command's output. */
  readonly logDir: string;
}

/** Runs a command under GNU time, since Node cannot read a child's rusage. */
export async function measure(command: readonly string[], { cwd, env, logDir }: Place): Promise<Sample> {
  const [stdout, stderr, rusage] = ['stdout', 'stderr', 'rusage'].map((name) => join(logDir, name));
  const logs = [stdout, stderr].map((file) => fs.openSync(file, 'w'));
  const child = spawn('time', ['--output', rusage, '--format=%U %S %M', ...command], {
    cwd,
    env,
    stdio: ['ignore', ...logs],
  });
  // The clock starts after the fork, whose cost grows with this process's memory.
  const start = performance.now();
  for (const log of logs) fs.closeSync(log);

  let sampled = 0;
  const sampler = setInterval(() => {
    sampled = Math.max(sampled, descendantsMemory(child.pid));
  }, SAMPLE_INTERVAL_MS);
  const [status] = await once(child, 'exit').finally(() => clearInterval(sampler));
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0)
    throw new Error(`${command.join(' ')} exited with ${status}\n${fs.readFileSync(stderr, 'utf8').trimEnd()}`);

  const [userSeconds, systemSeconds, peakKib] = fs.readFileSync(rusage, 'utf8').split(' ').map(Number);
  const processMemory = peakKib * KIB;
  const treeMemory = Math.max(sampled, processMemory);
  return { seconds, userSeconds, systemSeconds, treeMemory, processMemory, output: fs.readFileSync(stdout, 'latin1') };
}
