/**
 * What the markers and the phases make of the changesets. It is kept in `.hg/shoal/obsolescence` until one of the three
 * changes.
 */
import { join } from 'node:path';
import { fileVersion, type Node, NULL_REV, type Rev } from '@shoal/core';
import { ARCHIVED_PHASE, DerivedFile, INTERNAL_PHASE, type Repo } from '@shoal/repo';
import { ARCHIVED, Phases, PUBLIC, phasesVersion } from '../graph/phases.ts';
import { SETTLES_PHASE_DIVERGENCE } from './format.ts';
import type { MarkerSet } from './marker-set.ts';
import { markersVersion, readMarkers } from './obsstore.ts';
import { SuccessorSets } from './successor-sets.ts';
import { allPredecessors } from './walks.ts';

export const INSTABILITIES = ['orphan', 'phase-divergent', 'content-divergent'] as const;
export type Instability = (typeof INSTABILITIES)[number];

/** `hidden` changesets are obsolete, archived or internal, as are all their descendants. Only a pin keeps one visible. */
type Sets<Revs> = Readonly<Record<Instability | 'obsolete' | 'hidden', Revs>>;
export type Obsolescence = Sets<ReadonlySet<Rev>>;

const FILE = new DerivedFile<{ readonly key: string; readonly lists: Sets<readonly Rev[]> }>('obsolescence', 1);
const NONE = toSets({ obsolete: [], hidden: [], orphan: [], 'phase-divergent': [], 'content-divergent': [] });

let lastFound: { readonly key: string; readonly sets: Obsolescence } | undefined;

export function obsolescenceOf(repo: Repo): Obsolescence {
  const markers = markersVersion(repo);
  const requirements = repo.requirements.read();
  if (markers === undefined && !requirements.has(INTERNAL_PHASE) && !requirements.has(ARCHIVED_PHASE)) return NONE;
  const { changelog, openTransaction } = repo.store;
  const history = [
    fileVersion(join(repo.layout.store, '00changelog.i')),
    changelog.length,
    changelog.node(changelog.tip),
  ];
  const key = [markers, phasesVersion(repo), ...history].join();
  if (lastFound?.key === key) return lastFound.sets;
  const stored = FILE.read(repo.layout);
  const lists = stored?.key === key ? stored.lists : classify(repo);
  if (stored?.key !== key && !openTransaction) FILE.write(repo.layout, { key, lists });
  lastFound = { key, sets: toSets(lists) };
  return lastFound.sets;
}

export function instabilitiesOf(sets: Obsolescence, rev: Rev): Instability[] {
  return INSTABILITIES.filter((kind) => sets[kind].has(rev));
}

function classify(repo: Repo): Sets<Rev[]> {
  const { changelog } = repo.store;
  const [markers, phases] = [readMarkers(repo), new Phases(repo)];
  const mutable = [...phases.unpublished()];
  const obsolete = new Set(mutable.filter((rev) => markers.from(changelog.node(rev)).length > 0));
  const alive = mutable.filter((rev) => !obsolete.has(rev));

  const orphans = new Set<Rev>();
  for (const rev of alive)
    if (changelog.parents(rev).some((parent) => obsolete.has(parent) || orphans.has(parent))) orphans.add(rev);

  const hidden = new Set(mutable.filter((rev) => obsolete.has(rev) || phases.of(rev) >= ARCHIVED));
  for (const rev of mutable.toReversed())
    if (!hidden.has(rev)) for (const parent of changelog.parents(rev)) hidden.delete(parent);

  const isPublic = (node: Node) => {
    const rev = changelog.find(node) ?? NULL_REV;
    return rev !== NULL_REV && phases.of(rev) === PUBLIC;
  };
  const latest = new SuccessorSets(markers, (node) => changelog.has(node), 'latest');
  const predecessorsOf = (rev: Rev, skippedFlags?: number) => [
    ...allPredecessors(markers, [changelog.node(rev)], skippedFlags),
  ];
  return {
    obsolete: [...obsolete],
    hidden: [...hidden],
    orphan: [...orphans],
    'phase-divergent': alive.filter((rev) => predecessorsOf(rev, SETTLES_PHASE_DIVERGENCE).some(isPublic)),
    'content-divergent': alive.filter((rev) =>
      predecessorsOf(rev).some((node) => forks(markers, node) && latest.of(node).length > 1),
    ),
  };
}

function forks(markers: MarkerSet, node: Node): boolean {
  return markers.from(node).flatMap(({ successors }) => successors).length > 1;
}

function toSets(lists: Sets<readonly Rev[]>): Obsolescence {
  return {
    obsolete: new Set(lists.obsolete),
    hidden: new Set(lists.hidden),
    orphan: new Set(lists.orphan),
    'phase-divergent': new Set(lists['phase-divergent']),
    'content-divergent': new Set(lists['content-divergent']),
  };
}
