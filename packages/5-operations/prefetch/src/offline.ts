import { type Context, isShoalError, ROOT_PATH, ShoalError } from '@shoal/core';
import { ensureFiles, lfsObjectsOf } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { type PrefetchRequest, planPrefetch } from './plan.ts';
import { recordPrefetch } from './record.ts';
import type { PrefetchStep, Purpose } from './step.ts';

/** Any file may yet be edited. */
const EVERYTHING: PrefetchRequest = {
  purposes: ['edits', 'bisect', 'update', 'drafts', 'rebase', 'bgprefetchrevs', 'shares', 'bookmarks', 'history'],
  edited: [ROOT_PATH],
};

export interface Readiness {
  readonly purpose: Purpose;
  /** `outside` if all that it lacks lies outside the sparse rules. */
  readonly state: 'ready' | 'outside' | 'missing';
}

export interface OfflineReport {
  readonly purposes: readonly Readiness[];
  /** Set if the server could not be reached or would not give a file, and so some purposes are not ready. */
  readonly failure: ShoalError | undefined;
}

/** Fetches all that the daemon would, now and with no budget. It then checks the cache for what that allows. */
export async function prefetchForOffline(repo: Repo, context: Context): Promise<OfflineReport> {
  if (!repo.isShallow) throw new ShoalError('state', 'repo is not shallow');
  let steps = await plan(repo, context);
  let failure: ShoalError | undefined;
  try {
    await fetchSteps(repo, steps, context);
    if (steps.some(({ isPartial }) => isPartial)) {
      steps = await plan(repo, context);
      await fetchSteps(repo, steps, context);
    }
  } catch (error) {
    if (!isShoalError(error, 'network', 'remote')) throw error;
    failure = error;
  }
  return { purposes: steps.map((step) => ({ purpose: step.purpose, state: stateOf(repo, step) })), failure };
}

async function plan(repo: Repo, context: Context): Promise<PrefetchStep[]> {
  const steps: PrefetchStep[] = [];
  for await (const step of planPrefetch(repo, EVERYTHING, context)) steps.push(step);
  // gc keeps the files of the working copy in any case, and they are many.
  const toKeep = steps.flatMap(({ purpose, keys }) => (purpose === 'edits' ? [] : keys));
  recordPrefetch(repo, 'offline', toKeep);
  return steps;
}

function fetchSteps(repo: Repo, steps: readonly PrefetchStep[], context: Context): Promise<void> {
  const keys = steps.flatMap((step) => step.keys);
  return ensureFiles(repo, keys, context);
}

function stateOf({ files }: Repo, { keys, leftOut = [], isPartial }: PrefetchStep): Readiness['state'] {
  const lacks = (wanted: PrefetchStep['keys']) =>
    files.missing(wanted).length > 0 ||
    lfsObjectsOf(files.flaggedRevisions(wanted)).some((object) => !files.objects.find(object));
  return isPartial || lacks(keys) ? 'missing' : lacks(leftOut) ? 'outside' : 'ready';
}
