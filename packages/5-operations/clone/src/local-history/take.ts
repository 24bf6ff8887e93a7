import { type Context, Disposables, isShoalError, type Node } from '@shoal/core';
import { receivesManifests } from '@shoal/exchange';
import { type Repo, runOperation } from '@shoal/repo';
import type { Peer } from '@shoal/wire';
import { findSources, hasSnapshots, otherClones } from './candidates.ts';
import { type CopiedHistory, type CopyPlan, copyHistory } from './copy.ts';
import { isFarBehind, planCopy, sizeOfPlan } from './plan.ts';
import { serverNode } from './served-prefix.ts';
import { isLocalFailure } from './source.ts';

export interface TakeRequest {
  /** Only these changesets and their ancestors. */
  readonly heads: readonly Node[] | undefined;
  /** Whether the server would otherwise stream the history. */
  readonly streams: boolean;
  /** Learns roughly how many bytes are about to be copied. */
  readonly onSize: (size: number) => void;
}

/**
 * Whether a clone takes history from this machine and leaves it there. A full clone does not, because nothing tells
 * whether the server has censored a file since. The changesets of a shallow server bring files that only it has.
 */
export function usesLocalHistory(repo: Repo, { capabilities }: Peer): boolean {
  const canAsk = ['known', 'lookup'].every((name) => capabilities.wire.has(name));
  const isOfItsKind = repo.isShallow && !capabilities.isShallow && receivesManifests(repo.narrow);
  return isOfItsKind && canAsk && repo.config.get('shoal.localhistory');
}

/**
 * Starts an empty store with the changesets that a plain clone from `peer` would start with, as far as the cache or one
 * of its clones has them as public ones. If none can be used, it changes nothing.
 */
export async function takeLocalHistory(
  repo: Repo,
  peer: Peer,
  { heads, streams, onSize }: TakeRequest,
  context: Context,
): Promise<CopiedHistory | undefined> {
  const note = (text: string) => context.emit({ kind: 'note', text });
  const attempt = async <Result>(label: string, work: () => Promise<Result>) => {
    try {
      return await work();
    } catch (error) {
      if (!(isLocalFailure(error) || isShoalError(error, 'remote')) || repo.store.changelog.length > 0) throw error;
      return void note(`cannot take history from ${label}: ${error.message}`);
    }
  };
  const clones = otherClones(repo);
  if (clones.length === 0 && !hasSnapshots(repo)) return undefined;
  const firstNode = await attempt('this machine', () => serverNode(peer, 0, context));
  if (!firstNode) return undefined;
  using opened = new Disposables();
  const candidates = findSources(repo, peer, { clones, firstNode }, opened);
  const plans: CopyPlan[] = [];
  for (;;) {
    plans.sort((a, b) => countOf(b) - countOf(a));
    // The server is asked about a source only if that could give more than the best plan so far.
    const candidate = (candidates[0]?.published.length ?? 0) > countOf(plans[0]) ? candidates.shift() : undefined;
    if (candidate) {
      const plan = await attempt(candidate.source.label, () => planCopy(repo, peer, candidate, heads, context));
      if (plan) plans.push(plan);
      continue;
    }
    const plan = plans.shift();
    if (!plan) return undefined;
    // Adding a tail costs as much as pulling it.
    if (streams && (await isFarBehind(peer, plan.changesets, context))) continue;
    const copied = await attempt(plan.source.label, () =>
      runOperation(repo, { locks: 'store' }, context, async () => {
        onSize(sizeOfPlan(plan));
        await using _signals = context.catchSignals?.();
        return await copyHistory(repo, plan, context);
      }),
    );
    if (!copied && plan.tail.length > 0) plans.push({ ...plan, tail: [] });
    if (!copied) continue;
    note(`took ${copied.changesets} changesets from ${plan.source.label}`);
    return copied;
  }
}

function countOf(plan: CopyPlan | undefined): number {
  return plan ? plan.changesets + plan.tail.length : 0;
}
