import fs from 'node:fs';
import { removeDurably, silentContext } from '@shoal/core';
import { applyBundle } from '@shoal/exchange';
import { stripTempBundle } from '@shoal/history';
import type { Repo } from '@shoal/repo';

/**
 * Finishes a killed strip by adding back the later changesets that it had cut off. Returns whether there was one. The
 * caller holds the store's lock.
 */
export async function restoreSurvivors(repo: Repo): Promise<boolean> {
  const file = stripTempBundle(repo.layout);
  if (!fs.existsSync(file)) return false;
  using transaction = repo.store.transaction();
  await applyBundle(repo, transaction, file, {}, silentContext());
  transaction.commit();
  removeDurably(file);
  return true;
}
