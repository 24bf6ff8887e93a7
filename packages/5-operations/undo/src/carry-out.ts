/**
 * An undo first writes its own entry, and then makes the repository follow it. So after a kill, `recover` reads that entry
 * and takes the same steps: one transaction that adds, then the working copy, and last the strip.
 */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { type Context, explainSystemError, ignoringIoErrors, isShoalError, ShoalError, syncPaths } from '@shoal/core';
import { transact } from '@shoal/history';
import { type Entry, isStoreUnsettled, type NewEntry, OperationLog, objectsOf, readState } from '@shoal/oplog';
import { clearIntent, declareIntent, type Repo, readIntent } from '@shoal/repo';
import { needsTransaction, relabel, removeChangesets } from './history/apply.ts';
import { restoreFromLog } from './history/restore.ts';
import { applyWorking, resumeWorking } from './working/apply.ts';
import type { WorkingPlan } from './working/plan.ts';

export async function carryOut(
  repo: Repo,
  log: OperationLog,
  fields: NewEntry,
  working: WorkingPlan | undefined,
  context: Context,
): Promise<void> {
  const id = log.nextId();
  let entry: Entry;
  try {
    declareIntent(repo.layout, { kind: 'undo', entry: id });
    entry = log.add(fields, id);
    const objects = objectsOf(entry).map((name) => log.objects.fileOf(name));
    const files = [log.fileOf(id), ...objects.filter((file) => fs.existsSync(file))];
    syncPaths([...new Set([...files, ...files.map(dirname), repo.layout.shoal])]);
  } catch (error) {
    ignoringIoErrors(() => withdraw(repo, log, id));
    throw error;
  }
  await follow(repo, log, entry, async () => working, context);
}

/** Finishes an undo or a redo that was cut off. The caller holds both locks, and has rolled back any abandoned transaction. */
export async function finishInterruptedUndo(repo: Repo, context: Context): Promise<void> {
  const intent = readIntent(repo.layout);
  if (intent?.kind !== 'undo') return;
  const log = new OperationLog(repo);
  const entry = log.read(intent.entry);
  context.emit({ kind: 'status', text: `tidying up after the interrupted ${entry?.kind ?? 'undo'}` });
  const resume = async () => entry?.working && resumeWorking(repo, entry.working, log.objects, context);
  if (entry) await follow(repo, log, entry, resume, context);
  else withdraw(repo, log, intent.entry);
}

async function follow(
  repo: Repo,
  log: OperationLog,
  { id, kind, history }: Entry,
  planWorking: () => Promise<WorkingPlan | undefined>,
  context: Context,
): Promise<void> {
  repo.resources.hasWritten = true;
  try {
    if (history && needsTransaction(repo, history)) {
      await transact(repo, kind, context, async (transaction) => {
        await restoreFromLog(repo, transaction, history, log.objects, context);
        relabel(repo, transaction, history);
      });
    }
  } catch (error) {
    // A hook may have refused, and then nothing has changed.
    if (!history || isStoreUnsettled(repo) || !needsTransaction(repo, history)) throw halfDone(kind, error);
    withdraw(repo, log, id);
    throw error;
  }
  try {
    const working = await planWorking();
    if (working) await applyWorking(repo, working, log.objects, context);
    if (history) await removeChangesets(repo, history, context);
    log.settle(readState(repo, log, true));
    clearIntent(repo.layout);
  } catch (error) {
    throw halfDone(kind, error);
  }
}

function withdraw(repo: Repo, log: OperationLog, id: number): void {
  fs.rmSync(log.fileOf(id), { force: true });
  clearIntent(repo.layout);
}

function halfDone(kind: string, thrown: unknown): unknown {
  const error = explainSystemError(thrown);
  if (!isShoalError(error)) return error;
  const hint = `the ${kind} is half done; once the cause is gone, 'shoal recover' finishes it`;
  return new ShoalError(error.code, error.message, { hint, cause: error });
}
