import type { Context } from '@shoal/core';
import { refuseStaleNarrowSpec } from './narrow.ts';
import { type HookVariables, runHooks } from './programs/hooks.ts';
import type { Repo } from './repo.ts';
import { abandonUnfinished, refuseUnfinished } from './unfinished/state-files.ts';
import { refuseUnsupported } from './unsupported.ts';

export interface OperationRules {
  readonly locks: 'working-copy' | 'store' | 'both';
  /**
   * What to do about a rebase, an unshelve or an update that stopped halfway. `abandon` is for `update`: it discards
   * the states that it safely can, and refuses the rest. Either way, a working copy that lags behind its
   * store's narrowspec is refused too. Without this option, the operation goes ahead.
   */
  readonly whenUnfinished?: 'refuse' | 'abandon' | undefined;
  /** For undo, which writes its own entry in the operation log. */
  readonly isUnrecorded?: boolean;
}

/**
 * The only way to change a repository. It takes the locks, checks for unfinished work, runs `body`, releases the locks
 * and then runs the hooks that `body` deferred. One operation may run inside another, and then shares its locks.
 * What `body` changes goes into the command's entry in the operation log, whether or not it throws.
 *
 * Revsets, patterns and status belong inside `body`, because the command that holds the locks meanwhile may change what
 * they mean. So an operation takes revsets, nodes and patterns, and never revision numbers or matchers.
 */
export async function runOperation<Result>(
  repo: Repo,
  { locks, whenUnfinished, isUnrecorded }: OperationRules,
  context: Context,
  body: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    if (locks !== 'store') refuseUnsupported(repo);
    if (!isUnrecorded) repo.recorder ??= await repo.openRecorder?.();
    // The locks are taken in hg's order, so that shoal and hg cannot deadlock.
    using workingCopyLock = locks === 'store' ? undefined : await repo.locks.take('working-copy', context);
    using storeLock = locks === 'working-copy' ? undefined : await repo.locks.take('store', context);
    const taken = { workingCopy: workingCopyLock !== undefined, store: storeLock !== undefined };
    using _recording = isUnrecorded ? undefined : repo.recorder?.begin(taken);
    if (whenUnfinished === 'refuse') refuseUnfinished(repo);
    if (whenUnfinished === 'abandon') abandonUnfinished(repo);
    if (whenUnfinished) refuseStaleNarrowSpec(repo);
    return await body();
  } finally {
    await repo.locks.runDeferred();
  }
}

/**
 * Runs hooks after the locks are released. Hooks that report a finished change often run commands that need those
 * locks.
 */
export function deferHooks(repo: Repo, type: string, variables: HookVariables, context: Context): void {
  repo.locks.defer(() => runHooks(repo, type, variables, context));
}
