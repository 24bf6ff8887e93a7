import type { Context } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { unlinkFrom } from '@shoal/rewrite';
import { replayInMemory, stepsOf } from './replay.ts';
import type { RebaseState } from './state.ts';

/** Returns whether the rebase would go through. It rebases in memory, in a transaction that is never committed. */
export async function tryRebase(
  repo: Repo,
  state: RebaseState,
  tool: string | undefined,
  context: Context,
): Promise<boolean> {
  const status = (text: string) => context.emit({ kind: 'status', text });
  status('starting dry-run rebase; repository will not be changed');
  using transaction = repo.store.transaction();
  const first = repo.store.changelog.length;
  const stopped = await replayInMemory(
    repo,
    transaction,
    stepsOf(repo, state, context),
    state,
    { tool },
    context,
  ).finally(() => unlinkFrom(repo, first));
  for (const message of stopped?.messages ?? []) context.emit(message);
  status(
    stopped
      ? 'hit a merge conflict'
      : 'dry-run rebase completed successfully; run without -n/--dry-run to perform this rebase',
  );
  return !stopped;
}
