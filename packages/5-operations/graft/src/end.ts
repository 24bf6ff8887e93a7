/** Ends a graft that has stopped. */
import { moveWorkingCopy } from '@shoal/checkout';
import { type Context, type Rev, ShoalError, shortNode } from '@shoal/core';
import { Phases, PUBLIC, refuseUnrecovered } from '@shoal/history';
import { type Repo, refuseInterrupted, runOperation, unfinishedOperation } from '@shoal/repo';
import { descendants } from '@shoal/revlog';
import { refuseToStrand, strip } from '@shoal/rewrite';
import { clearGraftState, readGraftState, withoutCommittedStep, writeGraftState } from './state.ts';

/** Keeps the changesets that are made, and discards the step that stopped. It works on a damaged state too. */
export function stopGraft(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    refuseInterrupted(repo);
    if (unfinishedOperation(repo)?.name !== 'graft') throw new ShoalError('state', 'no interrupted graft found');
    await moveWorkingCopy(repo, repo.workingParents()[0], 'discard', context);
    finish(repo, 'stopped the interrupted graft', context);
  });
}

/** Also strips the changesets that are made, unless they have become public or gained descendants. */
export function abortGraft(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const { changelog } = repo.store;
    refuseUnrecovered(repo);
    const stored = readGraftState(repo);
    if (!stored) throw new ShoalError('state', 'no interrupted graft to abort');
    const state = withoutCommittedStep(repo, stored);
    if (!state.made)
      throw new ShoalError('state', 'cannot abort using an old graftstate', { hint: "use 'shoal graft --stop'" });
    // An abort that was killed may have stripped them already.
    const made = state.made.flatMap((node) => changelog.find(node) ?? []);
    const [first] = mayStrip(repo, made, context) ? made : [];
    if (first === undefined) await moveWorkingCopy(repo, repo.workingParents()[0], 'discard', context);
    else {
      refuseToStrand(repo, made, 'strip');
      if (state !== stored) writeGraftState(repo, state);
      await moveWorkingCopy(repo, changelog.parents(first)[0], 'discard', context);
      await strip(repo, made, {}, context);
    }
    finish(repo, 'graft aborted', context);
  });
}

function mayStrip(repo: Repo, made: readonly Rev[], context: Context): boolean {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const published = made.filter((rev) => phases.of(rev) === PUBLIC).map((rev) => shortNode(changelog.node(rev)));
  const obstacles = [
    published.length > 0 && `cannot clean up public changesets ${published.join(', ')}`,
    [...descendants(changelog, made)].length > made.length &&
      "new changesets detected on destination branch, can't strip",
  ].flatMap((text) => text || []);
  for (const text of obstacles) context.emit({ kind: 'warning', text });
  return obstacles.length === 0;
}

function finish(repo: Repo, outcome: string, context: Context): void {
  clearGraftState(repo);
  for (const text of [outcome, `working directory is now at ${shortNode(repo.dirstate.parents()[0])}`])
    context.emit({ kind: 'status', text });
}
