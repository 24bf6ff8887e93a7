import { defaultTarget, otherHead, update } from '@shoal/checkout';
import { type Context, ShoalError, toRev } from '@shoal/core';
import { type PullOptions, pull } from '@shoal/exchange';
import { type Repo, runOperation } from '@shoal/repo';
import { type RebaseOutcome, rebase, refuseToRebase } from './rebase.ts';

/** Pulls, and rebases the local changesets onto the pulled head. If there are none, it updates instead. */
export async function pullAndRebase(
  repo: Repo,
  options: PullOptions & { readonly tool?: string | undefined },
  context: Context,
): Promise<RebaseOutcome> {
  if (repo.config.get('commands.rebase.requiredest')) {
    throw new ShoalError('input', 'rebase destination required by configuration', {
      hint: 'use shoal pull followed by shoal rebase -d DEST',
    });
  }
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    await refuseToRebase(repo, 'cannot pull with rebase: please commit or shelve your changes first', context);
    const firstCandidate = toRev(repo.store.changelog.length);
    if ((await pull(repo, options, context)).length === 0) return 'nothing-to-do';

    const [parent] = repo.workingParents();
    const head = otherHead(repo, { action: 'rebase', sources: [parent], firstCandidate });
    if (typeof head === 'number') return rebase(repo, { destination: `rev(${head})`, tool: options.tool }, context);
    if (!head.isLacking) throw head.error;
    const isBehind = defaultTarget(repo, false) !== parent;
    context.emit({ kind: 'status', text: `nothing to rebase${isBehind ? ' - updating instead' : ''}` });
    if (isBehind) await update(repo, {}, context);
    return 'nothing-to-do';
  });
}
