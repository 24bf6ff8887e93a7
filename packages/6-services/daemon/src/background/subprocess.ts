/**
 * Repack, gc and indexing run in a process of their own. It can have the lowest priority, its memory goes back to the system when
 * it ends, and its crash fails one job.
 */

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, setPriority } from 'node:os';
import { type Context, type MessageEvent, ShoalError } from '@shoal/core';
import { indexChangesets } from '@shoal/history';
import { cacheIsOverLimit, gc, recordNeeds, repack, repackIsDue } from '@shoal/maintenance';
import { Repo, Resources } from '@shoal/repo';
import { describeForLog } from '../logging/log.ts';
import { BUNDLE_FILES } from '../protocol/install.ts';
import type { CallingCommand, RequestOf } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';

/** The argument that makes the daemon's bundle run one maintenance job. */
export const MAINTENANCE_ARGUMENT = 'chore';

/** An incremental repack merges one generation, which may make the next generation due. This bounds the repeats. */
const MAX_ROUNDS = 8;

export type MaintenanceJob = { readonly caller: CallingCommand } & (
  | { readonly task: 'repack'; readonly options: RequestOf<'repack'>['options'] }
  | { readonly task: 'repack-while-due' | 'gc' | 'gc-if-over-limit' | 'index' | 'needs' }
);

type Report = MessageEvent | { readonly kind: 'failure'; readonly text: string };

export async function runInSubprocess(
  maintenanceJob: MaintenanceJob,
  { signal, emit }: Context,
  onStart: (pid?: number) => void,
): Promise<void> {
  const child = fork(__filename, [MAINTENANCE_ARGUMENT], { stdio: 'ignore', execArgv: [] });
  onStart(child.pid);
  let failure: string | undefined;
  child.on('message', (report: Report) => {
    if (report.kind === 'failure') failure = report.text;
    else emit(report);
  });
  child.send(maintenanceJob, () => {});
  signal.addEventListener('abort', () => child.kill());
  await once(child, 'close');
  if (child.exitCode === 0) return;
  throw new ShoalError('io', failure ?? `its process ended with ${child.signalCode ?? `status ${child.exitCode}`}`);
}

/** The child's side of `runInSubprocess`. The job stops at a safe point if the daemon cancels it or dies. */
export function serveMaintenanceJob(): void {
  setPriority(constants.priority.PRIORITY_LOW);
  const stopping = new AbortController();
  for (const event of ['disconnect', 'SIGINT', 'SIGTERM']) process.on(event, () => stopping.abort());
  const send = (report: Report) => new Promise((resolve) => process.send?.(report, undefined, undefined, resolve));
  let lastSent: Promise<unknown> | undefined;
  const emit: Context['emit'] = (event) => {
    if ('text' in event && event.kind !== 'debug') lastSent = send(event);
  };
  process.once('message', async (maintenanceJob: MaintenanceJob) => {
    try {
      await runMaintenanceJob(maintenanceJob, { signal: stopping.signal, emit });
      await lastSent;
      process.exit(0);
    } catch (error) {
      await send({ kind: 'failure', text: describeForLog(error) });
      process.exit(1);
    }
  });
}

async function runMaintenanceJob(maintenanceJob: MaintenanceJob, context: Context): Promise<void> {
  const { root } = maintenanceJob.caller;
  const config = configOf(maintenanceJob.caller);
  await using resources = new Resources(BUNDLE_FILES);
  if (maintenanceJob.task === 'gc' || maintenanceJob.task === 'gc-if-over-limit') {
    if (maintenanceJob.task === 'gc' || cacheIsOverLimit(config)) await gc({ config, resources, repos: [] }, context);
    return;
  }
  using repo = new Repo(root, config, resources);
  if (maintenanceJob.task === 'needs') return recordNeeds(repo, context);
  if (maintenanceJob.task === 'index') return indexChangesets(repo, context);
  if (maintenanceJob.task === 'repack') return void (await repack(repo, maintenanceJob.options, context));
  for (let round = 0; round < MAX_ROUNDS && repackIsDue(repo); round++) {
    if (!(await repack(repo, { incremental: true }, context))) return;
  }
}
