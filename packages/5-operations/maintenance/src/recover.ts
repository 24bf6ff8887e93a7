import type { Context } from '@shoal/core';
import { finishInterruptedChange } from '@shoal/narrow';
import { type Repo, runOperation } from '@shoal/repo';
import { recover } from '@shoal/rewrite';
import { finishInterruptedUndo } from '@shoal/undo';

/** Undoes or finishes whatever command was cut off. Returns whether there was anything to do. */
export async function recoverAll(repo: Repo, context: Context): Promise<boolean> {
  const recovered = await runOperation(repo, { locks: 'both', isUnrecorded: true }, context, async () => {
    const wasInterrupted = await recover(repo, context);
    await finishInterruptedUndo(repo, context);
    return wasInterrupted;
  });
  await finishInterruptedChange(repo, context);
  return recovered;
}
