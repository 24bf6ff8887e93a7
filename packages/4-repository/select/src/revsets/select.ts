import { type Context, isShoalError, type Rev, ShoalError } from '@shoal/core';
import { fetchUnreadable } from '@shoal/files';
import { RepoView } from '@shoal/history';
import { queryRevisions, RevSet, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { RevsetContext } from './context.ts';

export interface SelectOptions {
  /** Allows `wdir()` in the result, as `WORKING_REV`. Without this it is refused. */
  readonly allowWorking?: boolean;
  /** False for a query that the program has built, whose words `[revsetalias]` must not redefine. */
  readonly withAliases?: boolean;
  /** Counts hidden changesets too. */
  readonly withHidden?: boolean;
  /** Narrows or reorders the set, as with `take`, while it is still lazy. That keeps `diffcontains()` from fetching more. */
  readonly refine?: (set: RevSet) => RevSet;
}

/**
 * The union of `revsets`, in order. Everything that it needs has been fetched, but its members are still computed
 * lazily.
 */
export function selectRevSet(
  repo: Repo,
  revsets: readonly string[],
  context: Context,
  { allowWorking = false, withAliases = true, withHidden = false, refine = (set) => set }: SelectOptions = {},
): Promise<RevSet> {
  return withRevsetContext(
    repo,
    context,
    (revsetContext) => {
      const set = refine(queryRevisions(revsetContext, revsets, { withAliases }));
      if (!allowWorking && set.has(WORKING_REV)) {
        throw new ShoalError('input', 'working directory revision cannot be specified');
      }
      return revsetContext.fetchQueue.hasBatchedTest ? RevSet.of(set) : set;
    },
    withHidden ? 'all' : 'visible',
  );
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
 * Runs `use`, fetches what it lacked, and repeats until it lacks nothing. In a clone that stock hg made, `.hgtags` is
 * shallow too. It is fetched only if a query needs the tags, and the query continues without them if the server cannot
 * be reached.
 */
export async function withRevsetContext<Result>(
  repo: Repo,
  context: Context,
  use: (revsetContext: RevsetContext) => Result,
  filter: 'all' | 'visible' = 'visible',
): Promise<Result> {
  const evaluate = (revsetContext: RevsetContext) =>
    revsetContext.fetchQueue.evaluate(() => use(revsetContext), context);
  const revsetContext = new RevsetContext(new RepoView(repo, filter), context.emit);
  try {
    const result = await evaluate(revsetContext);
    if (revsetContext.missingTagFiles.length === 0) return result;
  } catch (error) {
    if (revsetContext.missingTagFiles.length === 0) throw error;
  }
  try {
    await fetchUnreadable(repo, revsetContext.missingTagFiles, context);
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    context.emit({ kind: 'warning', text: `warning: tags are unknown: ${error.message}` });
  }
  return evaluate(new RevsetContext(new RepoView(repo, filter)));
}
