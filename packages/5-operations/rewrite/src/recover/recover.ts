import type { Context } from '@shoal/core';
import { isHalfWritten } from '@shoal/history';
import { clearIntent, type Repo, readIntent, runOperation } from '@shoal/repo';
import { restoreSurvivors } from '../replace/survivors.ts';
import { finishIntent } from './finish.ts';

/**
 * Rolls back the transaction that a killed shoal or hg left, and finishes an operation that shoal had begun. Returns
 * whether there was anything to do.
 */
export async function recover(repo: Repo, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const rolledBack = repo.store.recover();
    if (rolledBack) context.emit({ kind: 'status', text: 'rolling back interrupted transaction' });
    const restored = await restoreSurvivors(repo);
    if (restored)
      context.emit({ kind: 'status', text: 'brought back the changesets that an interrupted strip had cut off' });
    const intent = readIntent(repo.layout);
    // An undo and a narrowspec change are finished by their own packages, which lie above this one.
    if (intent && intent.kind !== 'undo' && intent.kind !== 'narrowspec change') {
      context.emit({ kind: 'status', text: `tidying up after the interrupted ${intent.kind}` });
      await finishIntent(repo, intent, context);
      clearIntent(repo.layout);
    }
    return rolledBack || restored || intent !== undefined;
  });
}

/** This is also true while another command is in the middle of an operation. */
export function needsRecovery(repo: Repo): boolean {
  return readIntent(repo.layout) !== undefined || isHalfWritten(repo);
}
