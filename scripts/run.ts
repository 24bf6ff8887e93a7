import { type SpawnSyncOptions, spawnSync } from 'node:child_process';

/** Runs a program to its end and returns its output. Any exit code but 0 is an error that quotes its complaint. */
export function run(program: string, args: readonly string[], options: SpawnSyncOptions = {}): string {
  const { error, status, signal, stdout, stderr } = spawnSync(program, args, { maxBuffer: Infinity, ...options });
  if (status === 0) return stdout?.toString(options.encoding === 'latin1' ? 'latin1' : 'utf8') ?? '';
  const cause = error?.message ?? `exited with ${status ?? signal}\n${stderr ?? ''}`;
  throw new Error(`${[program, ...args].join(' ')}: ${cause.trimEnd()}`);
}

/** Runs a script's body, and reports its failure as a message and an exit code. */
export async function runScript(body: () => void | Promise<void>): Promise<void> {
  try {
    await body();
  } catch (error) {
    console.error(`abort: ${error instanceof Error ? error.message : error}`);
    process.exitCode = 1;
  }
}
