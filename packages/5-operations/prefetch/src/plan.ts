import { nextBisectSteps } from '@shoal/bisect';
import { type Context, type FileKey, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import { type IncomingFiles, incomingFiles } from '@shoal/exchange';
import { type RepoView, visibleView, workingBranch } from '@shoal/history';
import type { IncomingData, Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { checkedOutElsewhere } from '@shoal/rewrite';
import { sparseScope } from '@shoal/status';
import { newHeadFor, rebaseReads, type Stack, stacksOf, userDrafts, versionsIn } from './drafts.ts';
import { basesOfEdits } from './edits.ts';
import { historyStep } from './history.ts';
import { type PrefetchStep, type Purpose, stepWithin } from './step.ts';
import { BOOKMARK_TARGETS, filesOfTargets, recentRevisions, UPDATE_TARGETS } from './targets.ts';

export interface PrefetchRequest {
  readonly purposes: readonly Purpose[];
  /** The files and folders that were edited. */
  readonly edited: readonly RepoPath[];
  /** What a poll has found on the server. */
  readonly incoming?: IncomingData | undefined;
}

/**
 * What the next commands are likely to read, the most urgent first. A purpose that does not apply, such as a bisect
 * when none is under way, gets no step. This fetches only what it takes to plan, such as sparse profiles.
 */
export async function* planPrefetch(
  repo: Repo,
  request: PrefetchRequest,
  context: Context,
): AsyncGenerator<PrefetchStep> {
  for await (const step of planSteps(repo, request, context))
    yield { ...step, keys: withoutUnpulled(repo, step.keys), leftOut: withoutUnpulled(repo, step.leftOut ?? []) };
}

/** A file that is not shallow, such as `.hgtags`, comes with the pull and cannot be read before it. */
function withoutUnpulled({ files, store }: Repo, keys: readonly FileKey[]): FileKey[] {
  return keys.filter(({ path, node }) => files.isShallow(path) || store.filelog(path).has(node));
}

async function* planSteps(
  repo: Repo,
  { purposes, edited, incoming }: PrefetchRequest,
  context: Context,
): AsyncGenerator<PrefetchStep> {
  const wants = (purpose: Purpose) => purposes.includes(purpose);
  const [parent] = repo.workingParents();
  async function* updatesTo(purpose: Purpose, find: () => Rev[] | Promise<Rev[]>, base = parent) {
    const revs = wants(purpose) ? await find() : [];
    if (revs.length > 0) yield { purpose, keys: await filesOfTargets(repo, revs, context, base) };
  }
  const chosen = repo.config.get('remotefilelog.bgprefetchrevs');
  const chosenRevs = () => (chosen === undefined ? [] : recentRevisions(repo, chosen, context));
  // A clone with no checkout prefetches nothing unless the settings ask for it.
  if (parent === NULL_REV) return yield* updatesTo('bgprefetchrevs', chosenRevs);

  const scope = await sparseScope(repo, context);
  if (wants('edits')) yield stepWithin(scope, 'edits', basesOfEdits(repo, edited, scope));
  yield* updatesTo('bisect', () => nextBisectSteps(repo));
  if (chosen === undefined) yield* updatesTo('update', () => recentRevisions(repo, UPDATE_TARGETS, context));
  const polled = wants('incoming') && incoming ? await incomingFiles(repo, incoming, context) : undefined;
  if (polled) yield { purpose: 'incoming', keys: polled.forUpdate };

  const view = visibleView(repo);
  const drafts = wants('drafts') || wants('rebase') || wants('history') ? userDrafts(view) : [];
  const stacks = stacksOf(repo, drafts);
  const rebases = stacks.flatMap((stack) =>
    destinationsOf(view, stack, drafts, polled).map((onto) => ({ stack, onto })),
  );
  const versions = stacks.flatMap((stack) => stack.versions);
  if (wants('drafts') && stacks.length > 0) yield stepWithin(scope, 'drafts', versions);
  if (wants('rebase') && rebases.length > 0) {
    const reads = rebases.flatMap(({ stack, onto }) => [...stack.versions, ...rebaseReads(repo, stack, onto, scope)]);
    yield stepWithin(scope, 'rebase', reads);
  }

  if (polled) yield { purpose: 'incoming', keys: polled.onTheWay };
  yield* updatesTo('bgprefetchrevs', chosenRevs, NULL_REV);
  yield* updatesTo('shares', () => [...checkedOutElsewhere(repo).keys()]);
  yield* updatesTo('bookmarks', () => recentRevisions(repo, BOOKMARK_TARGETS, context));
  if (wants('history') && stacks.length > 0) {
    const afterRebase: FileKey[] = rebases.flatMap(({ stack, onto }) => versionsIn(onto, stack.paths));
    yield await historyStep(repo, [...versions, ...withoutUnpulled(repo, afterRebase)], scope, context);
  }
}

/** The new head that the clone has, and those that the next pull will bring. */
function destinationsOf(
  view: RepoView,
  { base }: Stack,
  drafts: readonly Rev[],
  polled: IncomingFiles | undefined,
): Manifest[] {
  const { repo } = view;
  const head = newHeadFor(view, base, drafts);
  const isOnPolledBranch = base !== NULL_REV && repo.store.changelog.read(base).branch === workingBranch(repo);
  return [...(head === undefined ? [] : [repo.manifest(head)]), ...(polled && isOnPolledBranch ? polled.heads : [])];
}
