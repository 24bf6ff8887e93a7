import {
  type Context,
  explainSystemError,
  isShoalError,
  NULL_NODE,
  pathToText,
  type Rev,
  ShoalError,
  throwIfInterrupted,
} from '@shoal/core';
import {
  type Dirstate,
  DiskView,
  normalEntry,
  prepareFolders,
  removeWorkingFiles,
  setExecutable,
  writeDirstate,
} from '@shoal/worktree';
import { checkoutFiles } from '../files/checkout.ts';
import { ensureFiles } from '../files/fetch.ts';
import type { CheckoutFile } from '../files/tasks.ts';
import { setWorkingBranch } from '../history/branches.ts';
import type { Repo } from '../repo.ts';
import type { InspectedFile } from './inspect.ts';
import type { UpdatePlan } from './plan.ts';
import { beginUpdate, endUpdate } from './unfinished.ts';

/** Carries out a plan that has no conflicts. */
export async function applyPlan(
  repo: Repo,
  plan: UpdatePlan,
  dirstate: Dirstate,
  target: Rev,
  context: Context,
): Promise<void> {
  const writes = plan.write.flatMap(({ after, stats }): CheckoutFile[] =>
    after ? [{ path: after.path, node: after.node, flag: after.flag, replace: stats !== undefined }] : [],
  );
  // A first checkout writes files as they arrive. Any other has them all before it touches one.
  if (dirstate.entries.size > 0) await ensureFiles(repo, writes, context);
  refuseIfEditedMeanwhile(repo, [...plan.write, ...plan.remove]);
  throwIfInterrupted(context.signal);

  const { changelog } = repo.store;
  beginUpdate(repo, changelog.node(target));
  try {
    await changeFiles(repo, plan, writes, dirstate, context);
    setWorkingBranch(repo, changelog.read(target).branch);
    writeDirstate(repo.hgFolder, { p1: changelog.node(target), p2: NULL_NODE, entries: dirstate.entries });
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    const hint = "the working copy is half updated; once the cause is gone, 'shoal update' finishes it";
    throw new ShoalError(error.code, error.message, { hint, cause: error });
  }
  endUpdate(repo);
}

/** A fetch can take minutes, and editors take no lock. A file that is to be created needs no check: it never overwrites. */
function refuseIfEditedMeanwhile(repo: Repo, files: readonly InspectedFile[]): void {
  const disk = new DiskView(repo.root);
  for (const { path, stats: then } of files) {
    const now = then && disk.file(path);
    if (!now || (now.ctimeMs === then.ctimeMs && now.size === then.size && now.ino === then.ino)) continue;
    throw new ShoalError('state', `'${pathToText(path)}' changed during the update`, {
      hint: 'nothing was changed; run the command again',
    });
  }
}

async function changeFiles(
  repo: Repo,
  plan: UpdatePlan,
  writes: readonly CheckoutFile[],
  { entries }: Dirstate,
  context: Context,
): Promise<void> {
  const pathsOf = (files: readonly InspectedFile[]) => files.map(({ path }) => path);
  for (const path of pathsOf(plan.remove)) context.emit({ kind: 'note', text: `removing ${pathToText(path)}` });
  for (const path of pathsOf(plan.write)) context.emit({ kind: 'note', text: `getting ${pathToText(path)}` });

  removeWorkingFiles(repo.root, pathsOf(plan.remove));
  for (const { path } of [...plan.remove, ...plan.forget]) entries.delete(path);
  prepareFolders(repo.root, pathsOf(plan.write));
  await checkoutFiles(repo, writes, context, (path, stamp) => entries.set(path, normalEntry(stamp)));
  for (const { path, after, stats, state } of plan['set-mode']) {
    if (state === 'removed') continue;
    if (stats) setExecutable(repo.root, path, after?.flag === 'x');
    entries.set(path, normalEntry());
  }
  for (const { path } of plan.adopt) entries.set(path, normalEntry());
}
