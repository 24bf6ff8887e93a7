import type { Context, Node, Rev } from '@shoal/core';
import { connectToCompare, sourceUrl } from '@shoal/exchange';
import { discover, RepoView, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';
import type { NarrowChange } from './plan.ts';

/** A server, and what the clone shares with it. */
export interface Comparison {
  readonly peer: Peer;
  /** The server has these and their ancestors. */
  readonly common: readonly Node[];
}

/** `source` is a URL or a name from `[paths]`. Only widening needs a server that knows of narrow clones. */
export async function compare(
  repo: Repo,
  source: string | undefined,
  { widens, after }: NarrowChange,
  context: Context,
): Promise<Comparison> {
  const peer = await connectToCompare(repo, sourceUrl(repo, source), context);
  if (widens) peer.requireNarrow(after.spec);
  return { peer, common: (await discover(repo, peer, false, context)).common };
}

/** The changesets that the server lacks, ascending, in whatever phase they are. */
export function localChangesets(repo: Repo, { common }: Comparison, view: 'all' | 'visible'): Rev[] {
  const { changelog } = repo.store;
  const heads = (view === 'all' ? new RepoView(repo, 'all') : visibleView(repo)).heads();
  const shared = common.map((node) => changelog.rev(node));
  return [...ancestors(changelog, heads, shared)].reverse();
}
