/** `--daemon` and `--pid-file`. */
import { once } from 'node:events';
import fs from 'node:fs';
import type { Args } from '@shoal/arguments';
import { spawnDetached } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { type Invocation, withTypedPath } from '@shoal/invocation';
import { FAILURE } from '@shoal/terminal';

/** Set for the process that `--daemon` starts. */
const IN_BACKGROUND = 'SHOAL_SERVE_DETACHED';

/** In the process that `--daemon` has started, this reaches the one that waits for it. */
export function parentOf({ config, surroundings }: Invocation): ((message: string) => void) | undefined {
  return config.env[IN_BACKGROUND] === undefined ? undefined : surroundings.ownProcess?.tellParent;
}

/** Writes the pid file, and tells the user that the server listens. */
export async function announce(invocation: Invocation, args: Args<'pid-file'>, greeting: string): Promise<void> {
  const [pidFile, tellParent] = [args.value('pid-file'), parentOf(invocation)];
  if (pidFile !== undefined)
    await withTypedPath(invocation.cwd, pidFile, (file) => fs.writeFileSync(file, `${process.pid}\n`));
  if (tellParent) tellParent(greeting);
  else invocation.terminal.write(`${greeting}\n`);
}

/** Runs the same command again, and returns once that listens or has said why it cannot. */
export async function startInBackground({ config, terminal, cwd, words: typed }: Invocation): Promise<number> {
  // The last `--cwd` counts, and a relative one has already taken effect.
  const words = typed.toSpliced(typed.includes('--') ? typed.indexOf('--') : typed.length, 0, `--cwd=${cwd}`);
  const env = { ...config.env, [IN_BACKGROUND]: '1' };
  const call = { file: process.execPath, args: [BUNDLE_FILES.program, ...words], cwd, env };
  const child = spawnDetached(call, ['ignore', 'ignore', 'pipe', 'ipc']);
  child.stderr?.on('data', (chunk: Buffer) => terminal.warn(chunk.toString().trimEnd()));
  const [outcome] = await Promise.race([once(child, 'message'), once(child, 'close')]);
  if (typeof outcome !== 'string') return FAILURE;
  // The server lives on, and must not keep this process alive.
  child.stderr?.destroy();
  child.disconnect();
  child.unref();
  if (outcome !== '') terminal.status(outcome);
  return 0;
}
