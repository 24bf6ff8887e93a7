import { type Context, type Rev, ShoalError, toRev } from '@shoal/core';
import { Phases } from '../history/phases.ts';
import { withLocks } from '../hooks/defer.ts';
import { transact } from '../hooks/transact.ts';
import type { Repo } from '../repo.ts';

export interface PhaseMove {
  /** How many changesets have another phase now, with ancestors and descendants. */
  readonly changed: number;
  /** How many of those asked for are still in a lower one. */
  readonly refused: number;
}

/** Moves changesets to `phase`. Only `force` takes one away from public, or from draft to secret. */
export function movePhase(
  repo: Repo,
  revs: readonly Rev[],
  phase: number,
  force: boolean,
  context: Context,
): Promise<PhaseMove> {
  const { changelog } = repo.store;
  if (revs.length === 0) throw new ShoalError('input', 'empty revision set');
  // Another command may renumber the revisions until the lock is ours.
  const nodes = revs.map((rev) => changelog.node(rev));
  return withLocks(repo, context, () =>
    transact(repo, 'phase', context, (transaction) => {
      const targets = nodes.map((node) => changelog.rev(node));
      const [before, after] = [new Phases(repo), new Phases(repo)];
      after.lower(targets, phase);
      if (force) after.raise(targets, phase);
      after.save(transaction);
      let changed = 0;
      for (let rev = toRev(0); rev < changelog.length; rev++) if (before.of(rev) !== after.of(rev)) changed++;
      return { changed, refused: targets.filter((rev) => after.of(rev) < phase).length };
    }),
  );
}
