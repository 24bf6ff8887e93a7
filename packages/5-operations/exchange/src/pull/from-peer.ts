import { type Context, isShoalError, type MessageEvent, type Node, NULL_NODE, type Rev, toRev } from '@shoal/core';
import { DRAFT, discover, evolutionAllows, Phases, receiveMarkers, transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { BundlePart, ChangegroupPart } from '@shoal/wire';
import { type AppliedChangegroup, applyChangegroup, NOTHING_APPLIED } from '../changegroup/apply.ts';
import { patternsToPull, refuseOtherPatterns } from '../changegroup/narrow.ts';
import { movePublishedToCache } from '../changegroup/published.ts';
import { type AddedChangesets, ChangegroupReceiver } from '../changegroup/receiver.ts';
import { verifyReceivedRevisions } from '../changegroup/verify.ts';
import type { PullSource } from '../source.ts';
import { type BookmarkMode, mergeBookmarks, mirrorBookmarks } from './bookmarks.ts';
import { adoptPhases, type PhasePart } from './phases.ts';

export interface PullFromPeerOptions {
  /** Only these and their ancestors. Without them, everything. */
  readonly heads: readonly Node[] | undefined;
  /** In a clone, the changesets that a stream brought are new as well, and bookmarks arrive without comment. */
  readonly isClone: boolean;
  /** Ask before keeping what came. */
  readonly confirm?: boolean;
  /** Even from an unrelated repository. */
  readonly force?: boolean | undefined;
  /** The server's bookmarks that replace ours, even where they have diverged. */
  readonly imported?: readonly string[] | undefined;
  readonly bookmarkMode?: BookmarkMode;
}

export interface PullBundleOptions {
  readonly heads: readonly Node[];
  readonly common: readonly Node[];
  /** The first changeset that starts as a draft. */
  readonly firstNew: Rev;
  readonly bookmarkMode?: BookmarkMode | undefined;
  readonly imported?: readonly string[] | undefined;
  /** Wraps the adding of changesets. */
  readonly aroundApply: (apply: () => Promise<AppliedChangegroup>) => Promise<AppliedChangegroup>;
}

/**
 * Brings in what `peer` has and the clone lacks, with its phases and bookmarks, in one transaction. The caller holds
 * the working copy's lock.
 */
export async function pullFromPeer(
  repo: Repo,
  peer: PullSource,
  options: PullFromPeerOptions,
  context: Context,
): Promise<AddedChangesets & { readonly heads: readonly Node[] }> {
  const { changelog } = repo.store;
  const status = (text: string) => context.emit({ kind: 'status', text });
  return runOperation(repo, { locks: 'store' }, context, async () => {
    const url = peer.url.display;
    const receiver = new ChangegroupReceiver(repo, { source: 'pull', url }, context);
    const drafts = [...new Phases(repo).unpublished()];
    const { received, messages, heads } = await transact(
      repo,
      `pull\n${url}`,
      context,
      async (transaction, variables) => {
        const named =
          options.heads?.every((node) => changelog.has(node)) && !options.isClone ? options.heads : undefined;
        const { common, remoteHeads } = named
          ? { common: named, remoteHeads: named }
          : await discover(repo, peer, options.force ?? false, context);
        const heads = options.heads ?? remoteHeads;
        if (heads.every((node) => changelog.has(node))) status('no changes found');
        else if (common.every((node) => node === NULL_NODE) && !options.heads) status('requesting all changes');
        const firstNew = options.isClone ? toRev(0) : receiver.first;
        const downloaded = await pullBundle(
          repo,
          transaction,
          peer,
          {
            heads,
            common,
            firstNew,
            bookmarkMode: options.bookmarkMode,
            imported: options.imported,
            aroundApply: (apply) => receiver.applyWithHooks(variables, apply),
          },
          context,
        );
        if (options.confirm) receiver.confirm(downloaded.received);
        return { ...downloaded, heads };
      },
    );
    const server = { url: peer.url, heads: heads.map((node) => changelog.rev(node)) };
    await movePublishedToCache(repo, server, new Set([...drafts, ...received.revs]), context);
    if (!options.isClone && !repo.config.get('ui.quietbookmarkmove'))
      for (const message of messages) context.emit(message);
    return { ...receiver.reportCommitted(received), heads };
  });
}

/** Adds changesets, phases and bookmarks to `transaction`. The messages tell what became of the bookmarks. */
export async function pullBundle(
  repo: Repo,
  transaction: Transaction,
  peer: PullSource,
  { heads, common, firstNew, bookmarkMode, imported, aroundApply }: PullBundleOptions,
  context: Context,
): Promise<{ received: AppliedChangegroup; messages: MessageEvent[] }> {
  const { changelog } = repo.store;
  let received = NOTHING_APPLIED;
  let bookmarks: ReadonlyMap<string, Node> = new Map();
  let phasePart: PhasePart | undefined;
  const shallow = patternsToPull(repo);
  const known = heads.filter((node) => changelog.has(node));
  const add = async (part: ChangegroupPart) => {
    const first = { changeset: toRev(changelog.length), manifest: toRev(repo.store.manifests.length) };
    const added = await applyChangegroup(repo, transaction, part, context);
    await verifyReceivedRevisions(repo, first, context);
    return added;
  };
  const withMarkers = evolutionAllows(repo.config, 'exchange');
  const parts = peer.getBundle(
    { heads, common: [...new Set([...common, ...known])], shallow, narrow: repo.narrow?.spec, withMarkers },
    context,
  );
  for await (const part of parts) {
    if (part.type === 'changegroup')
      received = await aroundApply(() => add(part)).catch((error: unknown) => explainGap(repo, parts, error));
    else if (part.type === 'obsmarkers') receiveMarkers(repo, transaction, part.markers);
    else if (part.type === 'narrow:responsespec') refuseOtherPatterns(repo.narrow?.spec, part);
    else if (part.type === 'bookmarks') bookmarks = part.bookmarks;
    else if (part.type === 'phase-heads' || part.namespace === 'phases') phasePart = part;
  }
  const phases = new Phases(repo);
  phases.raiseFrom(firstNew, DRAFT);
  adoptPhases(
    changelog,
    phases,
    heads.map((node) => changelog.rev(node)),
    phasePart,
  );
  phases.save(transaction);
  if (bookmarkMode === 'mirror') mirrorBookmarks(repo, transaction, bookmarks);
  const merges = (bookmarkMode ?? 'default') === 'default';
  return { received, messages: merges ? mergeBookmarks(repo, transaction, bookmarks, peer.url, imported) : [] };
}

/** A server's `[narrowacl]` leaves gaps in a changegroup, and only the part that follows says so. */
async function explainGap(repo: Repo, parts: AsyncIterable<BundlePart>, error: unknown): Promise<never> {
  if (isShoalError(error, 'corrupt')) {
    const next = await parts[Symbol.asyncIterator]()
      .next()
      .catch(() => undefined);
    if (!next?.done && next?.value.type === 'narrow:responsespec') refuseOtherPatterns(repo.narrow?.spec, next.value);
  }
  throw error;
}
