import type { Context } from '@shoal/core';
import type { Repo } from './repo.ts';
import { restoreSurvivors } from './strip/survivors.ts';

/** Undoes the transaction that a killed shoal or hg left behind. Returns whether there was one. */
export async function recover(repo: Repo, context: Context): Promise<boolean> {
  using _workingLock = await repo.lockWorkingCopy(context);
  using _storeLock = await repo.lockStore(context);
  const rolledBack = repo.store.recover();
  return (await restoreSurvivors(repo)) || rolledBack;
}
