/**
 * Repack and gc run in a process of their own. It can have the lowest priority, its memory goes back to the system when
 * it ends, and its crash fails one job.
 */

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, setPriority } from 'node:os';
import { type Context, type MessageEvent, ShoalError } from '@shoal/core';
import { cacheIsOverLimit, gc, repack, repackIsDue } from '@shoal/maintenance';
import { Repo, Resources } from '@shoal/repo';
import { explain } from '../logging/log.ts';
import type { Caller, RequestOf } from '../protocol/requests.ts';
import { PROGRAMS } from '../services/bundle-files.ts';
import { configOf } from '../services/settings.ts';

/** The argument that makes the daemon's bundle do one chore. */
export const CHORE_ARGUMENT = 'chore';

/** Each round merges within one generation, which may fill the next. */
const MOST_ROUNDS = 8;

export type Chore = { readonly caller: Caller } & (
  | { readonly task: 'repack'; readonly options: RequestOf<'repack'>['options'] }
  | { readonly task: 'repack-while-due' | 'gc' | 'gc-if-over-limit' }
);

type Report = MessageEvent | { readonly kind: 'failure'; readonly text: string };

export async function runApart(
  chore: Chore,
  { signal, emit }: Context,
  onStart: (pid?: number) => void,
): Promise<void> {
  const child = fork(__filename, [CHORE_ARGUMENT], { stdio: 'ignore', execArgv: [] });
  onStart(child.pid);
  let failure: string | undefined;
  child.on('message', (report: Report) => {
    if (report.kind === 'failure') failure = report.text;
    else emit(report);
  });
  child.send(chore, () => {});
  signal.addEventListener('abort', () => child.kill());
  await once(child, 'close');
  if (child.exitCode === 0) return;
  throw new ShoalError('io', failure ?? `its process ended with ${child.signalCode ?? `status ${child.exitCode}`}`);
}

/** The other side of `runApart`. It stops at a safe point when the daemon says so, or dies. */
export function awaitChore(): void {
  setPriority(constants.priority.PRIORITY_LOW);
  const stopping = new AbortController();
  for (const event of ['disconnect', 'SIGINT', 'SIGTERM']) process.on(event, () => stopping.abort());
  const send = (report: Report) => new Promise((resolve) => process.send?.(report, undefined, undefined, resolve));
  let lastSent: Promise<unknown> | undefined;
  const emit: Context['emit'] = (event) => {
    if ('text' in event && event.kind !== 'debug') lastSent = send(event);
  };
  process.once('message', async (chore: Chore) => {
    try {
      await doChore(chore, { signal: stopping.signal, emit });
      await lastSent;
      process.exit(0);
    } catch (error) {
      await send({ kind: 'failure', text: explain(error) });
      process.exit(1);
    }
  });
}

async function doChore(chore: Chore, context: Context): Promise<void> {
  const { root } = chore.caller;
  const config = configOf(chore.caller);
  await using resources = new Resources(PROGRAMS);
  if (chore.task === 'gc' || chore.task === 'gc-if-over-limit') {
    if (chore.task === 'gc' || cacheIsOverLimit(config)) await gc({ config, resources, repos: [] }, context);
    return;
  }
  using repo = new Repo(root, config, resources);
  if (chore.task === 'repack') return void (await repack(repo, chore.options, context));
  for (let round = 0; round < MOST_ROUNDS && repackIsDue(repo); round++) {
    if (!(await repack(repo, { incremental: true }, context))) return;
  }
}
