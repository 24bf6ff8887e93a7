import type { Context, Node } from '@shoal/core';
import { pullFromPeer, receiveStream } from '@shoal/exchange';
import { adoptBranchHeads, RepoView, visibleView } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { strip } from '@shoal/rewrite';
import type { Peer } from '@shoal/wire';

/** Reading fewer changesets to find the branch heads is quicker than asking the server. */
const FEWEST_FOR_BRANCH_MAP = 1000;

export interface HistoryRequest {
  /** Only these changesets and their ancestors. */
  readonly heads: readonly Node[] | undefined;
  /** Whether the clone was made to take a stream. */
  readonly streams: boolean;
  /** A resumed clone may have another format than the stream has. */
  readonly fitsStream: boolean;
  /** Learns the size in bytes of a history that is about to arrive. */
  readonly onSize: (size: number) => void;
}

/** Fills a new clone's store with the server's history. */
export async function receiveHistory(repo: Repo, peer: Peer, request: HistoryRequest, context: Context): Promise<void> {
  const { heads, streams, fitsStream, onSize } = request;
  if (streams && fitsStream && repo.store.changelog.length === 0) await receiveStream(repo, peer, context, onSize);
  const pulled = await pullFromPeer(repo, peer, { heads, isClone: true }, context);
  if (streams) await stripUnserved(repo, pulled.heads, context);
}

/**
 * Finding the heads reads the whole index once and caches the result, so that the first `log` need not. `peer` is the
 * server, if the clone has all its history.
 */
export async function cacheHeads(repo: Repo, peer: Peer | undefined, context: Context): Promise<void> {
  visibleView(repo).heads();
  if (peer?.capabilities.wire.has('branchmap') && repo.store.changelog.length >= FEWEST_FOR_BRANCH_MAP)
    adoptBranchHeads(repo, await peer.branchMap(context));
}

/** Removes what a stream has brought although the server hides it. */
async function stripUnserved(repo: Repo, served: readonly Node[], context: Context): Promise<void> {
  const { changelog } = repo.store;
  const kept = served.map((node) => changelog.rev(node));
  const revs = [...ancestors(changelog, new RepoView(repo, 'all').heads(), kept)];
  if (revs.length > 0) await runOperation(repo, { locks: 'store' }, context, () => strip(repo, revs, {}, context));
}
