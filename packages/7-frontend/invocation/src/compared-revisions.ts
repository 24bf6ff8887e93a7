import type { Args } from '@shoal/arguments';
import { type Context, type Rev, ShoalError } from '@shoal/core';
import { isRange, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevisionOrWorking, selectRevSet } from '@shoal/select';

/**
 * The two revisions that `--rev` or `--change` compare. With neither, they are the working copy's parent and the
 * working copy.
 */
export async function selectComparedRevisions(
  repo: Repo,
  args: Args<'rev' | 'change'>,
  context: Context,
): Promise<readonly [Rev | 'working', Rev | 'working']> {
  const [change, revsets] = [args.value('change'), args.values('rev')];
  if (revsets.length === 0) {
    const end = change ? await selectRevisionOrWorking(repo, change, context) : 'working';
    return [(end === 'working' ? repo.workingParents() : repo.store.changelog.parents(end))[0], end];
  }

  const list = async (queries: string[]) => [...(await selectRevSet(repo, queries, context, { allowWorking: true }))];
  const revs = await list(revsets);
  const [first, last] = [revs.at(0), revs.at(-1)];
  if (first === undefined || last === undefined) throw new ShoalError('input', 'empty revision range');
  if (first === WORKING_REV) return ['working', last === WORKING_REV ? 'working' : last];
  if (first !== last) return [first, last === WORKING_REV ? 'working' : last];
  if (revsets.length === 1) return [first, revsets.some(isRange) ? last : 'working'];
  for (const revset of revsets) {
    const side = await list([revset]);
    if (side.length === 0) throw new ShoalError('input', 'empty revision on one side of range');
  }
  return [first, last];
}
