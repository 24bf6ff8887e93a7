import { randomBytes } from 'node:crypto';
import { type Context, isShoalError, NODE_SIZE, throwIfInterrupted } from '@shoal/core';
import { deferHooks, type HookVariables, type Repo, runHooks } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { hasMovedBookmarks } from '../graph/bookmarks.ts';
import { watchInstabilities } from './instabilities.ts';
import { watchMoves } from './moves.ts';
import { refuseSecondHeads } from './single-head.ts';
import { watchTags } from './tag-changes.ts';

/** What the hooks at the end of a transaction are told. Its body may add to them. */
export type TransactionVariables = Record<string, HookVariables[string]>;

/** The transactions that `rollback` can take back. The others are steps of a larger change. A pull's name ends in its URL. */
const UNDOABLE = /^(?:bookmark|commit|import|phase|pull|unbundle)$/m;

/**
 * Runs `body` in a transaction, with hg's hooks around it, and commits unless it throws. Inside another transaction it
 * is a part of that one. The caller holds the store's lock.
 */
export async function transact<Result>(
  repo: Repo,
  name: string,
  context: Context,
  body: (transaction: Transaction, variables: TransactionVariables) => Promise<Result> | Result,
): Promise<Result> {
  if (repo.store.openTransaction) return body(repo.store.openTransaction, {});
  const variables: TransactionVariables = { txnid: `TXN:${randomBytes(NODE_SIZE).toString('hex')}`, txnname: name };
  await runHooks(repo, 'pretxnopen', variables, context);
  repo.resources.hasWritten = true;
  const transaction = repo.store.transaction();
  try {
    using _rolledBackUnlessCommitted = transaction;
    const changesetsBefore = repo.store.changelog.length;
    const [findMoves, reportInstabilities] = [watchMoves(repo), watchInstabilities(repo, context)];
    const recordTagChanges = watchTags(repo, context);
    const result = await body(transaction, variables);
    if (await recordTagChanges()) variables.tag_moved = true;
    if (hasMovedBookmarks(repo, transaction)) variables.bookmark_moved = true;
    if (transaction.stagedFile('store', 'phaseroots')) variables.phases_moved = true;
    refuseSecondHeads(repo);
    const calls = [{ suffix: '', details: {} }, ...findMoves()];
    for (const { suffix, details } of calls)
      await runHooks(repo, `pretxnclose${suffix}`, { ...variables, ...details }, context);
    throwIfInterrupted(context.signal);
    const addsChangesets = repo.store.changelog.length > changesetsBefore;
    const undo = () => ({ name, changesetsBefore, addsChangesets, dirstateData: repo.dirstate.dataFile() });
    transaction.commit(UNDOABLE.test(name) ? undo() : undefined);
    reportInstabilities();
    for (const { suffix, details } of calls)
      deferHooks(repo, `txnclose${suffix}`, { ...variables, ...details }, context);
    return result;
  } catch (error) {
    if (context.signal.aborted) throw error;
    // A refusal, by a hook, a setting or the user, may follow a report of the changes. So it says that they are gone.
    const isReported = isShoalError(error, 'state') && transaction.hasChanges;
    if (isReported) context.emit({ kind: 'warning', text: 'transaction abort!' });
    await runHooks(repo, 'txnabort', variables, context);
    if (isReported) context.emit({ kind: 'warning', text: 'rollback completed' });
    throw error;
  }
}
