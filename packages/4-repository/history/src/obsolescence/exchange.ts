/** The markers that go with changesets to another repository, and those that come from one. */
import { type Node, NULL_REV, type Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { ancestors, ancestorTest, type Transaction } from '@shoal/revlog';
import { encodeMarkers, MarkerSet } from './marker-set.ts';
import { addMarkers, readMarkers } from './obsstore.ts';
import { evolutionAllows } from './options.ts';
import { relevantMarkers } from './walks.ts';

/** The payload of an `obsmarkers` part for exactly these changesets, or `undefined` if no marker concerns them. */
export function markersFor(repo: Repo, nodes: Iterable<Node>): Buffer | undefined {
  const found = relevantMarkers(readMarkers(repo), nodes);
  return found.size > 0 ? encodeMarkers(found) : undefined;
}

/** As `markersFor`, for `heads` and all their ancestors. */
export function markersBelow(repo: Repo, heads: readonly Rev[]): Buffer | undefined {
  const { changelog } = repo.store;
  const markers = readMarkers(repo);
  if (markers.size >= changelog.length)
    return markersFor(
      repo,
      Array.from(ancestors(changelog, heads), (rev) => changelog.node(rev)),
    );
  const isBelow = ancestorTest(changelog, heads);
  const named = [...markers].flatMap(({ predecessor, successors, parents = [] }) =>
    successors.length > 0 ? successors : [predecessor, ...parents],
  );
  return markersFor(
    repo,
    named.filter((node) => {
      const rev = changelog.find(node) ?? NULL_REV;
      return rev !== NULL_REV && isBelow(rev);
    }),
  );
}

/** Returns how many of the markers in an `obsmarkers` part are new. As in hg, a repository that makes none takes none. */
export function receiveMarkers(repo: Repo, transaction: Transaction, payload: Buffer): number {
  if (!evolutionAllows(repo.config, 'createmarkers')) return 0;
  return addMarkers(repo, transaction, new MarkerSet(payload, 'bundle part obsmarkers'));
}
