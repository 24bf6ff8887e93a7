import fs from 'node:fs';
import { join } from 'node:path';
import { listSnapshots, registeredClones, snapshotsOf } from '@shoal/cache';
import { type Disposables, ignoringIoErrors, type Node, toRev } from '@shoal/core';
import { cacheLocation, type Repo, storeFormat, TREE_MANIFESTS } from '@shoal/repo';
import { descendants, type RevlogPrefixes } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';
import { covers, extentOf, mayBacktrack } from './extent.ts';
import { Snapshot } from './snapshot.ts';
import { CHANGELOG, CloneSource, type HistorySource, ifUsable } from './source.ts';
import { type ChangesetGraph, subgraph } from './subgraph.ts';

/** Each costs a read of its changelog's index, and may cost some round trips. */
const MOST_CLONES = 4;
const MOST_SNAPSHOTS = 4;

export interface Candidate {
  readonly source: HistorySource;
  readonly changelog: RevlogPrefixes;
  readonly published: ChangesetGraph;
  /** A snapshot whose record should cover its first revisions. */
  readonly snapshot: Snapshot | undefined;
}

/** The other clones that use the cache, with one for each store, and those with the longest changelog first. */
export function otherClones(repo: Repo): CloneSource[] {
  const roots = ignoringIoErrors(() => registeredClones(cacheLocation(repo.config))) ?? [];
  const byStore = new Map<string, { clone: CloneSource; size: number }>();
  for (const root of roots) {
    ifUsable(() => {
      const clone = new CloneSource(root, repo.config);
      byStore.set(clone.layout.store, { clone, size: fs.statSync(join(clone.layout.store, `${CHANGELOG}.i`)).size });
    });
  }
  return [...byStore.values()].sort((a, b) => b.size - a.size).map(({ clone }) => clone);
}

export function hasSnapshots(repo: Repo): boolean {
  return listSnapshots(cacheLocation(repo.config)).length > 0;
}

/**
 * The sources whose history starts with `firstNode` and has a format that `repo` can hold, the longest first. `opened`
 * takes what must be closed.
 */
export function findSources(
  repo: Repo,
  peer: Peer,
  { clones, firstNode }: { readonly clones: readonly CloneSource[]; readonly firstNode: Node },
  opened: Disposables,
): Candidate[] {
  const { config } = repo;
  const fits = formatTest(repo, peer);
  const extent = extentOf(repo);
  const isFromHere = ({ record }: Snapshot) => Number(record.address === peer.url.address);
  const snapshots = snapshotsOf(cacheLocation(config), firstNode)
    .flatMap(({ file }) => ifUsable(() => opened.use(new Snapshot(file, config))) ?? [])
    .filter(fits)
    .sort((a, b) => isFromHere(b) - isFromHere(a) || b.record.changesets - a.record.changesets);
  // A large history is not hashed as it arrives, so what another host sent is worth no more than what a clone holds.
  const vouching = snapshots.filter(
    ({ isProtected, record }) => isProtected && record.host === peer.url.host && covers(record.extent, extent),
  );
  const related = clones.filter((clone) => ifUsable(() => clone.firstNode() === firstNode && fits(clone)));

  const examine = (source: HistorySource): Candidate => {
    const changelog = source.index(CHANGELOG);
    const isCovered = (snapshot: Snapshot) => {
      const { changesets, tip } = snapshot.record;
      if (source instanceof Snapshot) return source === snapshot;
      return changesets <= changelog.length && changelog.node(toRev(changesets - 1)) === tip;
    };
    const unpublished = new Set(descendants(changelog, source.phaseRoots(changelog)));
    const published = subgraph(changelog, (rev) => !unpublished.has(rev));
    return { source, changelog, published, snapshot: vouching.find(isCovered) };
  };
  // A server gives up on slow patterns, and a record shows that it did not. Matching them here has no such limit.
  const needsRecord = mayBacktrack(extent);
  // Among equals a clone comes before a snapshot, because all its files can be reflinked.
  return [...related.slice(0, MOST_CLONES), ...snapshots.slice(0, MOST_SNAPSHOTS)]
    .flatMap((source) => ifUsable(() => examine(source)) ?? [])
    .filter(({ published, snapshot }) => published.length > 0 && (snapshot || !needsRecord))
    .sort((a, b) => b.published.length - a.published.length || Number(!a.snapshot) - Number(!b.snapshot));
}

function formatTest(repo: Repo, peer: Peer): (source: HistorySource) => boolean {
  const wanted = storeFormat(repo.requirements.read());
  const offer = peer.streamOffer({ shallow: false });
  const hasTrees = offer.possible ? offer.requirements.includes(TREE_MANIFESTS) : undefined;
  return (source) => {
    const { compression, generalDelta, sparse, treeManifests = false } = source.format;
    // A store that may hold zstd may hold zlib too.
    if (compression === 'zstd' && wanted.compression !== 'zstd') return false;
    if (generalDelta !== wanted.generalDelta || sparse !== wanted.sparse) return false;
    // Where the server does not say, only the revlog of a folder shows that its manifests are trees.
    if (hasTrees === undefined) return !treeManifests || source.names().some((name) => name.startsWith('meta/'));
    return treeManifests === hasTrees;
  };
}
