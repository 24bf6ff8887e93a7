import { type Context, type Rev, ShoalError } from '@shoal/core';
import { isRange } from '@shoal/query';
import { type Repo, selectRevision, selectRevisions } from '@shoal/repo';
import type { Args } from './args/parse.ts';

/** The two states that `--rev` or `--change` compare. With neither, they are the working copy's parent and the working copy. */
export async function selectEnds(
  repo: Repo,
  args: Args<'rev' | 'change'>,
  context: Context,
): Promise<readonly [Rev, Rev | 'working']> {
  const [change, revsets] = [args.value('change'), args.values('rev')];
  if (change) {
    const rev = await selectRevision(repo, change, context);
    return [repo.store.changelog.parents(rev)[0], rev];
  }
  if (revsets.length === 0) return [repo.workingParents()[0], 'working'];

  const revs = await selectRevisions(repo, revsets, context);
  const [first, last] = [revs.at(0), revs.at(-1)];
  if (first === undefined || last === undefined) throw new ShoalError('input', 'empty revision range');
  if (first !== last) return [first, last];
  if (revsets.length === 1) return [first, revsets.some(isRange) ? last : 'working'];
  for (const revset of revsets) {
    const side = await selectRevisions(repo, [revset], context);
    if (side.length === 0) throw new ShoalError('input', 'empty revision on one side of range');
  }
  return [first, last];
}
