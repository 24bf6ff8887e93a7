import fs from 'node:fs';
import { join } from 'node:path';
import { removeDurably, silentContext } from '@shoal/core';
import { applyBundle } from '../bundle/apply.ts';
import type { Repo } from '../repo.ts';

export const BACKUP_FOLDER = 'strip-backup';
/** While a strip runs, this bundle holds the changesets that it must cut off but is to keep. */
export const SURVIVORS_FILE = `${BACKUP_FOLDER}/survivors-temp.hg`;

/** Finishes a strip that was killed. Returns whether there was one. The caller holds the store's lock. */
export async function restoreSurvivors(repo: Repo): Promise<boolean> {
  const file = join(repo.hgFolder, SURVIVORS_FILE);
  if (!fs.existsSync(file)) return false;
  using transaction = repo.store.transaction();
  await applyBundle(repo, transaction, file, {}, silentContext());
  transaction.commit();
  removeDurably(file);
  return true;
}
