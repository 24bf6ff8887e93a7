import { refuseChanges, refuseOpenMerge } from '@shoal/checkout';
import { type Context, ShoalError } from '@shoal/core';
import { ChangegroupReceiver, NOTHING_APPLIED } from '@shoal/exchange';
import { isHalfWritten, refuseUnrecovered, transact } from '@shoal/history';
import { narrowSpecOf } from '@shoal/match';
import {
  clearIntent,
  declareIntent,
  hasStaleNarrowSpec,
  type Narrow,
  type Repo,
  refuseStaleNarrowSpec,
  runOperation,
} from '@shoal/repo';
import { type Comparison, compare } from './comparison.ts';
import { finishChange } from './finish.ts';
import { type NarrowingOptions, prepareNarrowing } from './narrowing/prepare.ts';
import { type NarrowChange, type NarrowEdit, planChange } from './plan.ts';
import { chooseUnusedIncludes } from './unused-includes.ts';
import { checkAddedHistory } from './widening/check.ts';
import { downloadAdded } from './widening/download.ts';
import { findUnfillable, stripUnfillable } from './widening/hidden.ts';
import { prepareAddedFiles } from './working-copy/added.ts';

export interface ChangeOptions extends NarrowEdit, NarrowingOptions {
  /** A URL, or a name from `[paths]`. Without it, `default`. */
  readonly source?: string | undefined;
  /** Also offer to remove the includes that no local changeset needs. */
  readonly removesUnused?: boolean | undefined;
}

export function requireNarrow({ narrow }: Repo): Narrow {
  if (narrow) return narrow;
  throw new ShoalError('input', 'the tracked command is only supported on repositories cloned with --narrow');
}

/**
 * Widens and narrows a clone. One transaction adds the history and sets the store's narrowspec. Until it commits, no
 * file has been added or dropped. After that, what is left needs no server, and `recover` can finish it.
 */
export function changeNarrowSpec(repo: Repo, options: ChangeOptions, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const before = requireNarrow(repo);
    refuseUnrecovered(repo);
    refuseStaleNarrowSpec(repo);
    let change = planChange(before, options);
    if (!change.widens && !change.narrows && !options.removesUnused) {
      context.emit({ kind: 'status', text: 'nothing to widen or narrow' });
      return;
    }
    refuseOpenMerge(repo);
    if (!(options.force && change.narrows)) await refuseChanges(repo, undefined, context);

    const comparison = await compare(repo, options.source, change, context);
    if (options.removesUnused) {
      const unused = chooseUnusedIncludes(repo, before.spec, comparison, context);
      const remove = narrowSpecOf([...options.remove.include, ...unused], options.remove.exclude);
      change = planChange(before, { add: options.add, remove });
      if (!change.widens && !change.narrows) return;
    }
    const staying = change.narrows ? await prepareNarrowing(repo, change, comparison, options, context) : [];
    if (change.widens)
      await stripUnfillable(repo, await findUnfillable(repo, change, comparison, context), options.backup, context);
    await commitChange(repo, change, comparison, context);
    await finishChange(repo, change.narrows, context);
    for (const text of staying) context.emit({ kind: 'status', text });
  });
}

async function commitChange(repo: Repo, change: NarrowChange, comparison: Comparison, context: Context): Promise<void> {
  const receiver = new ChangegroupReceiver(repo, { source: 'widen', url: comparison.peer.url.display }, context);
  const received = await transact(
    repo,
    change.widens ? 'widening' : 'narrowing',
    context,
    async (transaction, variables) => {
      repo.storeNarrowSpec.write(change.after.spec);
      let added = NOTHING_APPLIED;
      if (change.widens) {
        const download = () => downloadAdded(repo, transaction, change, comparison, context);
        added = await receiver.applyWithHooks(variables, download);
        await checkAddedHistory(repo, change, comparison, context);
        await prepareAddedFiles(repo, context);
      }
      declareIntent(repo.layout, { kind: 'narrowspec change', prunes: change.narrows, paths: [] });
      return added;
    },
  ).catch((error: unknown) => {
    // A hook may refuse after the intent is declared.
    if (!isHalfWritten(repo) && !hasStaleNarrowSpec(repo)) clearIntent(repo.layout);
    throw error;
  });
  receiver.reportCommitted(received);
}
