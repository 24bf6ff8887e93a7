import { type Context, isShoalError, type Rev, ShoalError } from '@shoal/core';
import { fetchUnreadable } from '@shoal/files';
import { visibleView } from '@shoal/history';
import { queryRevisions, RevSet, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { Names } from './names.ts';

export interface SelectOptions {
  /** Lets `wdir()` through, as `WORKING_REV`. Without this it is refused. */
  readonly allowWorking?: boolean;
  /** Narrows or reorders the set, as with `take`, while it is still lazy. That keeps `diffcontains()` from fetching more. */
  readonly refine?: (set: RevSet) => RevSet;
}

/** The union of `revsets`, in order. All fetching is over, but members are worked out only as they are read. */
export function selectRevSet(
  repo: Repo,
  revsets: readonly string[],
  context: Context,
  { allowWorking = false, refine = (set) => set }: SelectOptions = {},
): Promise<RevSet> {
  return withNames(repo, context, (names) => {
    const set = refine(queryRevisions(names, revsets));
    if (!allowWorking && set.has(WORKING_REV)) {
      throw new ShoalError('input', 'working directory revision cannot be specified');
    }
    return names.needs.hasBatchedTest ? RevSet.of(set) : set;
  });
}

export async function selectRevisions(repo: Repo, revsets: readonly string[], context: Context): Promise<Rev[]> {
  return [...(await selectRevSet(repo, revsets, context))];
}

/** As in hg, a revset with several members stands for its last. */
export function selectRevision(repo: Repo, revset: string, context: Context): Promise<Rev> {
  return selectLast(repo, revset, context, false);
}

/** For a command that takes `wdir()`. */
export async function selectRevisionOrWorking(repo: Repo, revset: string, context: Context): Promise<Rev | 'working'> {
  const rev = await selectLast(repo, revset, context, true);
  return rev === WORKING_REV ? 'working' : rev;
}

async function selectLast(repo: Repo, revset: string, context: Context, allowWorking: boolean): Promise<Rev> {
  const [rev] = await selectRevSet(repo, [revset], context, { allowWorking, refine: (set) => set.reversed().take(1) });
  if (rev === undefined) throw new ShoalError('input', 'empty revision set');
  return rev;
}

/**
 * Runs `use` until it lacks nothing from the network. In a clone that stock hg made, `.hgtags` is shallow too. It is
 * fetched only if a query turns out to need the tags, and the query goes on without them if the server is away.
 */
export async function withNames<Result>(repo: Repo, context: Context, use: (names: Names) => Result): Promise<Result> {
  const settle = (names: Names) => names.needs.settle(() => use(names), context);
  const names = new Names(visibleView(repo), context.emit);
  try {
    const result = await settle(names);
    if (names.missingTagFiles.length === 0) return result;
  } catch (error) {
    if (names.missingTagFiles.length === 0) throw error;
  }
  try {
    await fetchUnreadable(repo, names.missingTagFiles, context);
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    context.emit({ kind: 'warning', text: `warning: tags are unknown: ${error.message}` });
  }
  return settle(new Names(visibleView(repo)));
}
