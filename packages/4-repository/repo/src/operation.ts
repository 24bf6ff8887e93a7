import type { Context } from '@shoal/core';
import { type HookVariables, runHooks } from './programs/hooks.ts';
import type { Repo } from './repo.ts';

/** For hooks that report what has happened. They often run further commands, which would wait for our locks. */
export function deferHooks(repo: Repo, type: string, variables: HookVariables, context: Context): void {
  repo.deferredHooks.push(() => runHooks(repo, type, variables, context));
}

/** Does nothing while a lock is held: whoever holds it calls this again. */
export async function runDeferredHooks(repo: Repo): Promise<void> {
  if (!repo.holdsLock) for (const run of repo.deferredHooks.splice(0)) await run();
}

/**
 * Runs `action` with the working copy locked, and then the hooks that it deferred. Revision numbers, patterns and status
 * belong inside `action`: the command that holds the lock meanwhile may change what they mean.
 */
export async function withWorkingLock<Result>(
  repo: Repo,
  context: Context,
  action: () => Promise<Result>,
): Promise<Result> {
  try {
    using _lock = await repo.lockWorkingCopy(context);
    return await action();
  } finally {
    await runDeferredHooks(repo);
  }
}

/** Like `withWorkingLock`, with the store locked too. */
export function withLocks<Result>(repo: Repo, context: Context, action: () => Promise<Result>): Promise<Result> {
  return withWorkingLock(repo, context, async () => {
    using _lock = await repo.lockStore(context);
    return await action();
  });
}
