import { type Context, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { Phases, transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { selectRevisions } from '@shoal/select';
import { workingParentList } from '@shoal/status';

export interface PhaseMove {
  /** How many changesets changed phase, counting ancestors and descendants. */
  readonly changed: number;
  /** How many of the selected changesets are still in a lower phase than the one asked for. */
  readonly refused: number;
}

/** The changesets that `phase` is about: without a revset, the working copy's parents. */
export async function phaseTargets(repo: Repo, revsets: readonly string[], context: Context): Promise<Rev[]> {
  if (revsets.length > 0) return selectRevisions(repo, revsets, context);
  return workingParentList(repo);
}

/** Moves changesets to `phase`. Moving to a higher phase, such as from public to draft, needs `force`. */
export function movePhase(
  repo: Repo,
  revsets: readonly string[],
  phase: number,
  force: boolean,
  context: Context,
): Promise<PhaseMove> {
  const { changelog } = repo.store;
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const targets = await phaseTargets(repo, revsets, context);
    if (targets.length === 0) throw new ShoalError('input', 'empty revision set');
    if (force && phase > 0 && targets.includes(NULL_REV))
      throw new ShoalError('input', 'cannot change null revision phase');
    return transact(repo, 'phase', context, (transaction) => {
      const [before, after] = [new Phases(repo), new Phases(repo)];
      after.lower(targets, phase);
      if (force) after.raise(targets, phase);
      after.save(transaction);
      let changed = 0;
      for (let rev = toRev(0); rev < changelog.length; rev++) if (before.of(rev) !== after.of(rev)) changed++;
      return { changed, refused: targets.filter((rev) => after.of(rev) < phase).length };
    });
  });
}
