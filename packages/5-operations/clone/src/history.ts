import { type Context, type Node, NULL_NODE } from '@shoal/core';
import { checkNarrowAcl, pullFromPeer, receiveStream } from '@shoal/exchange';
import { adoptBranchHeads, RepoView, visibleView } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { strip } from '@shoal/rewrite';
import type { Peer } from '@shoal/wire';
import { receiveCloneBundle } from './bundles/receive.ts';
import { keepHistory } from './local-history/keep.ts';
import { receiveLocalHistory } from './local-history/receive.ts';
import { usesLocalHistory } from './local-history/take.ts';

/** Reading fewer changesets to find the branch heads is quicker than asking the server. */
const FEWEST_FOR_BRANCH_MAP = 1000;

export interface HistoryRequest {
  /** Only these changesets and their ancestors. */
  readonly heads: readonly Node[] | undefined;
  /** Whether the clone was made to take a stream. */
  readonly streams: boolean;
  /** A resumed clone may have another format than the stream has. */
  readonly fitsStream: boolean;
  /** How the user has asked for it to be sent. */
  readonly method: 'pull' | 'stream' | undefined;
  /** Learns the size in bytes of a history that is about to arrive. */
  readonly onSize: (size: number) => void;
  /** Called when a stream has brought the manifests, and not yet all of the changelog. */
  readonly onManifests: ((changelogSize: number) => void) | undefined;
}

/**
 * Fills a new clone's store with the server's history. A copy then goes to the cache while the caller goes on, and
 * disposing of the result waits for that.
 */
export async function receiveHistory(
  repo: Repo,
  peer: Peer,
  request: HistoryRequest,
  context: Context,
): Promise<AsyncDisposable> {
  const { heads, streams, fitsStream, method, onSize } = request;
  const isShared = usesLocalHistory(repo, peer);
  const takesLocal = isShared && method === undefined && repo.store.changelog.length === 0;
  const local = takesLocal
    ? await receiveLocalHistory(repo, peer, { heads, streams: streams && fitsStream, onSize }, context)
    : undefined;
  const received = local ?? (await receiveFromServer(repo, peer, request, context));
  if (!heads || local) await stripUnserved(repo, received.heads, context);
  const head = received.heads.findLast((node) => node !== NULL_NODE);
  if (head && received.pulled === 0) await checkNarrowAcl(repo, peer, head, context);
  const kept = { url: peer.url, isWhole: !heads, matched: local?.matched };
  // This holds back a failure until the disposal.
  const keeping = Promise.allSettled([isShared && keepHistory(repo, kept, context)]);
  return {
    async [Symbol.asyncDispose]() {
      for (const result of await keeping) if (result.status === 'rejected') throw result.reason;
    },
  };
}

async function receiveFromServer(repo: Repo, peer: Peer, request: HistoryRequest, context: Context) {
  const { heads, streams, fitsStream, onSize } = request;
  if (!heads) await receiveCloneBundle(repo, peer, request, context);
  if (streams && fitsStream && repo.store.changelog.length === 0)
    await receiveStream(repo, peer, context, { onStart: onSize, onManifests: request.onManifests });
  const rest = await pullFromPeer(repo, peer, { heads, isClone: true }, context);
  return { heads: rest.heads, pulled: rest.changesets };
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

/** Removes what a stream or a bundle has brought although the server hides it. */
async function stripUnserved(repo: Repo, served: readonly Node[], context: Context): Promise<void> {
  const { changelog } = repo.store;
  const kept = served.map((node) => changelog.rev(node));
  const revs = [...ancestors(changelog, new RepoView(repo, 'all').heads(), kept)];
  if (revs.length > 0) await runOperation(repo, { locks: 'store' }, context, () => strip(repo, revs, {}, context));
}
