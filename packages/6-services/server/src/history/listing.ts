import { hash } from 'node:crypto';
import { join } from 'node:path';
import { fileVersion, ShoalError } from '@shoal/core';
import { type Repo, runOperation } from '@shoal/repo';
import { formatListing, PIECE_HASH, type Piece, type WireArguments } from '@shoal/wire';
import { LRUCache } from 'lru-cache';
import type { WireCall } from '../call.ts';
import { canStream } from '../commands/stream.ts';
import { StreamSelection } from '../commands/stream-selection.ts';
import type { RepoState } from '../repo-state.ts';
import { PieceDigests } from './digests.ts';
import { isUnchanged, type StoreFile, type StoreFiles, statStoreFile } from './extents.ts';

export interface Listing {
  readonly digest: string;
  /** The digest on a line of its own, and then the pieces. */
  readonly reply: Buffer;
}

interface KeptListing extends Listing {
  readonly storeVersion: string;
  /** A censor changes these and nothing else. Trees change only together with the changelog. */
  readonly filelogs: readonly StoreFile[];
}

/** Each set of shallow or narrow patterns has its own. */
const MAX_LISTINGS = 64;

export function requireStreamable(repo: Repo): void {
  if (!canStream(repo)) throw new ShoalError('state', 'the server has streams disabled, or has secret changesets');
}

/** The listings of one repository's pieces, each kept until the store changes. */
class HistoryListings {
  readonly digests = new PieceDigests();
  private readonly kept = new LRUCache<string, KeptListing>({ max: MAX_LISTINGS });
  /** Listings are made one at a time, so that the clones that follow a push share the work. */
  private queue: Promise<unknown> = Promise.resolve();

  /** It has the revlogs that `args` would select for a stream. */
  async current(call: WireCall, args: WireArguments): Promise<Listing> {
    const { repo, context } = call;
    requireStreamable(repo);
    const selection = new StreamSelection(repo, args);
    const { key } = selection;
    const ready = this.find(key, repo);
    if (ready) return ready;
    await selection.prepare(context.signal);
    const turn = this.queue.then(async () => {
      const listing = this.find(key, repo) ?? (await this.make(call, selection));
      this.kept.set(key, listing);
      return listing;
    });
    this.queue = turn.catch(() => {});
    return turn;
  }

  private find(key: string, repo: Repo): KeptListing | undefined {
    const kept = this.kept.get(key);
    return kept?.storeVersion === storeVersionOf(repo) && kept.filelogs.every(isUnchanged) ? kept : undefined;
  }

  /** The files are hashed without the lock, so that pushes need not wait, and again with it if a push came between. */
  private async make({ repo, context }: WireCall, selection: StreamSelection): Promise<KeptListing> {
    const locked = <Result>(body: () => Promise<Result>) => runOperation(repo, { locks: 'store' }, context, body);
    const look = async () => {
      requireStreamable(repo);
      const chosen = await selection.list(context.signal);
      const files = new Map(chosen.map(({ streamName, locate }) => [streamName, statStoreFile(streamName, locate())]));
      return { files, storeVersion: storeVersionOf(repo) };
    };
    const list = async ({ files, storeVersion }: Awaited<ReturnType<typeof look>>) => {
      const pieces = await this.digests.pieces(files, context.signal);
      return pieces && listingOf(pieces, files, storeVersion);
    };
    const listing = (await list(await locked(look))) ?? (await locked(async () => list(await look())));
    if (listing) return listing;
    throw new ShoalError('state', 'the store was changed without its lock', { hint: 'try again' });
  }
}

const listingsByRepo = new WeakMap<RepoState, HistoryListings>();

export function listingsOf(state: RepoState): HistoryListings {
  const listings = listingsByRepo.get(state) ?? new HistoryListings();
  listingsByRepo.set(state, listings);
  return listings;
}

function listingOf(pieces: readonly Piece[], files: StoreFiles, storeVersion: string): KeptListing {
  const text = formatListing(pieces);
  const digest = hash(PIECE_HASH, text);
  const filelogs = [...files.values()].filter(({ name }) => name.startsWith('data/'));
  return { digest, reply: Buffer.from(`${digest}\n${text}`), storeVersion, filelogs };
}

function storeVersionOf({ layout }: Repo): string {
  return ['00changelog.i', '00manifest.i', 'fncache'].map((name) => fileVersion(join(layout.store, name))).join();
}
