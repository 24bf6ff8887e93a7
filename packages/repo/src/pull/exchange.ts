import { type Context, type Node, type Rev, ShoalError, shortNode, toRev } from '@shoal/core';
import { heads } from '@shoal/revlog';
import { findCommon, type LocalDag, type Peer } from '@shoal/wire';
import { shallowPatterns } from '../files/revisions.ts';
import type { Repo } from '../repo.ts';
import { mergeBookmarks } from './bookmarks.ts';
import { applyChangegroup } from './changegroup.ts';
import { adoptPhases, type PhasePart } from './phases.ts';

export interface ExchangeOptions {
  /** Only these and their ancestors. Without them, everything. */
  readonly heads: readonly Node[] | undefined;
  /** In a clone, the changesets that a stream brought are new as well, and bookmarks arrive without comment. */
  readonly isClone: boolean;
}

export interface Exchanged {
  readonly changesets: number;
  /** How many more open heads there are now. The first one of an empty repository does not count. */
  readonly addedHeads: number;
}

/** Brings in what `peer` has and the clone lacks, with its phases and bookmarks, in one transaction. The caller holds the working copy's lock. */
export async function exchange(repo: Repo, peer: Peer, options: ExchangeOptions, context: Context): Promise<Exchanged> {
  const { changelog } = repo.store;
  const status = (text: string) => context.emit({ kind: 'status', text });
  using _lock = await repo.lockStore(context);
  using transaction = repo.store.transaction();
  const first = toRev(changelog.length);
  const headsBefore = heads(changelog);

  if (first > 0) status('searching for changes');
  const { common, remoteHeads } = await findCommon(peer, localDag(repo, headsBefore), context);
  if (first > 0 && common.length === 0 && remoteHeads.length > 0)
    throw new ShoalError('remote', 'repository is unrelated');
  const wanted = options.heads ?? remoteHeads;
  const known = wanted.filter((node) => changelog.has(node));
  if (known.length === wanted.length) status('no changes found');
  else if (first === 0 && !options.heads) status('requesting all changes');

  let files = { files: 0, revisions: 0 };
  let bookmarks: ReadonlyMap<string, Node> = new Map();
  let phasePart: PhasePart | undefined;
  const shallow = repo.isShallow ? shallowPatterns(repo.config) : undefined;
  for await (const part of peer.getBundle(
    { heads: wanted, common: [...new Set([...common, ...known])], shallow },
    context,
  )) {
    if (part.type === 'changegroup') files = await applyChangegroup(repo, transaction, part, context);
    else if (part.type === 'bookmarks') bookmarks = part.bookmarks;
    else if (part.type === 'phase-heads' || part.namespace === 'phases') phasePart = part;
  }

  const pulled = wanted.map((node) => changelog.rev(node));
  const phases = adoptPhases(repo, transaction, options.isClone ? toRev(0) : first, pulled, phasePart);
  const messages = mergeBookmarks(repo, transaction, bookmarks, peer.url);
  transaction.commit();

  if (!options.isClone) for (const message of messages) context.emit(message);
  const changesets = changelog.length - first;
  const addedHeads = changesets > 0 ? countAddedHeads(repo, headsBefore) : 0;
  if (changesets > 0) {
    const headNote = addedHeads === 0 ? '' : ` (${addedHeads > 0 ? '+' : ''}${addedHeads} heads)`;
    status(`added ${changesets} changesets with ${files.revisions} changes to ${files.files} files${headNote}`);
    const range = [...new Set([first, changelog.tip])].map((rev) => shortNode(changelog.node(rev))).join(':');
    const drafts = phases.unpublished.filter((rev) => rev >= first).length;
    status(`new changesets ${range}${drafts > 0 ? ` (${drafts} drafts)` : ''}`);
  }
  if (phases.published > 0) status(`${phases.published} local changesets published`);
  return { changesets, addedHeads };
}

function localDag(repo: Repo, localHeads: readonly Rev[]): LocalDag {
  const { changelog } = repo.store;
  return {
    length: changelog.length,
    node: (rev) => changelog.node(rev),
    find: (node) => changelog.find(node),
    parents: (rev) => changelog.parents(rev),
    heads: () => localHeads,
  };
}

function countAddedHeads(repo: Repo, before: readonly Rev[]): number {
  const { changelog } = repo.store;
  const old = new Set(before);
  const counted = heads(changelog).filter((rev) => old.has(rev) || !changelog.read(rev).closesBranch);
  return counted.length - Math.max(before.length, 1);
}
