import type { Context } from '@shoal/core';
import { type HookVariables, runHooks } from './programs/hooks.ts';
import type { Repo } from './repo.ts';
import { abandonUnfinished, refuseUnfinished } from './unfinished/state-files.ts';
import { refuseUnsupported } from './unsupported.ts';

export interface OperationRules {
  readonly locks: 'working-copy' | 'store' | 'both';
  /**
   * What to do about a rebase, an unshelve or an update that stopped halfway. `abandon` is for `update`, which gives up
   * what it can and refuses the rest. Without this, the operation goes ahead.
   */
  readonly whenUnfinished?: 'refuse' | 'abandon' | undefined;
}

/**
 * The only way to change a repository. It takes the locks, checks for unfinished work, runs `body`, releases the locks
 * and then runs the hooks that `body` deferred. One operation may run inside another, and then shares its locks.
 *
 * Revsets, patterns and status belong inside `body`, because the command that holds the locks meanwhile may change what
 * they mean. So an operation takes revsets, nodes and patterns, and never revision numbers or matchers.
 */
export async function runOperation<Result>(
  repo: Repo,
  { locks, whenUnfinished }: OperationRules,
  context: Context,
  body: () => Promise<Result> | Result,
): Promise<Result> {
  try {
    if (locks !== 'store') refuseUnsupported(repo);
    // In hg's order, so that neither tool waits for a lock while it holds the one that the other waits for.
    using _workingCopyLock = locks === 'store' ? undefined : await repo.locks.take('working-copy', context);
    using _storeLock = locks === 'working-copy' ? undefined : await repo.locks.take('store', context);
    if (whenUnfinished === 'refuse') refuseUnfinished(repo);
    if (whenUnfinished === 'abandon') abandonUnfinished(repo);
    return await body();
  } finally {
    await repo.locks.runDeferred();
  }
}

/** For hooks that report what has happened. They often run further commands, which would wait for the operation's locks. */
export function deferHooks(repo: Repo, type: string, variables: HookVariables, context: Context): void {
  repo.locks.defer(() => runHooks(repo, type, variables, context));
}
