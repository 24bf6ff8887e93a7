import { type Context, isShoalError, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { type UpdateOptions, update } from './update.ts';

/** The update of `pull --update` and `unbundle --update`. Returns whether it left conflicts. */
export async function updateAfterPull(
  repo: Repo,
  target: Pick<UpdateOptions, 'rev' | 'name'>,
  context: Context,
): Promise<boolean> {
  try {
    return (await update(repo, target, context)).unresolved > 0;
  } catch (error) {
    if (!isShoalError(error, 'state')) throw error;
    throw new ShoalError('state', `not updating: ${error.message}`, { hint: error.hint, cause: error });
  }
}
