import { type Node, type Rev, shortNode } from '@shoal/core';
import {
  allPredecessors,
  closestPredecessors,
  defaultUser,
  divergentSets,
  type Instability,
  instabilitiesOf,
  type Marker,
  type Obsolescence,
  obsolescenceOf,
  Phases,
  PUBLIC,
  type RepoView,
  readMarkers,
  SETTLES_PHASE_DIVERGENCE,
  type SuccessorSet,
  SuccessorSets,
  visibleView,
} from '@shoal/history';
import { compareText, strftime } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { ChangesetDate } from '@shoal/revlog';

export interface InstabilityCause {
  readonly instability: Instability;
  readonly reason: string;
  readonly node: Node;
  readonly divergentNodes?: readonly Node[];
}

const DATE_FORMAT = '%Y-%m-%d %H:%M %1%2';

/** What one command prints about the obsolescence of changesets. The markers are read only for one that is obsolete. */
export class EvolutionLog {
  private readonly sets: Obsolescence;
  private view: RepoView | undefined;

  constructor(private readonly repo: Repo) {
    this.sets = obsolescenceOf(repo);
  }

  isObsolete(rev: Rev): boolean {
    return this.sets.obsolete.has(rev);
  }

  instabilities(rev: Rev): Instability[] {
    return instabilitiesOf(this.sets, rev);
  }

  predecessors(rev: Rev): Node[] {
    return closestPredecessors(readMarkers(this.repo), this.repo.store.changelog.node(rev), this.isVisible).sort();
  }

  /** The nearest visible successors. */
  successorSets(rev: Rev): SuccessorSet[] {
    if (!this.isObsolete(rev)) return [];
    return new SuccessorSets(readMarkers(this.repo), this.isVisible, 'closest').of(this.repo.store.changelog.node(rev));
  }

  /** As `successorSets`, but a pruned changeset has one set with no nodes. */
  fates(rev: Rev): SuccessorSet[] {
    const sets = this.successorSets(rev);
    if (sets.length > 0 || !this.isObsolete(rev)) return sets;
    const prunes = readMarkers(this.repo)
      .from(this.repo.store.changelog.node(rev))
      .filter(({ successors }) => successors.length === 0);
    return prunes.length > 0
      ? prunes.map((marker) => ({ nodes: [], markers: new Set([marker]) }))
      : [{ nodes: [], markers: new Set() }];
  }

  /** One line for each fate, such as `rewritten using amend as 3:1f0dee641bb7`. */
  describeFates(
    rev: Rev,
    { quiet, verbose, debug }: Readonly<Record<'quiet' | 'verbose' | 'debug', boolean>>,
  ): string[] {
    const name = (node: Node) => `${this.repo.store.changelog.rev(node)}:${debug ? node : shortNode(node)}`;
    return this.fates(rev).map(({ nodes, markers }) => {
      const [operations, users] = [recorded(markers, 'operation'), recorded(markers, 'user')];
      const isOwn = () => users.length === 1 && users[0] === defaultUser(this.repo.config, { emit: () => {} });
      const [first, last] = (verbose ? dateRange(markers) : []).map((date) => strftime(date, DATE_FORMAT));
      return [
        fateVerb(nodes.length),
        operations.length > 0 && `using ${operations.join(', ')}`,
        nodes.length > 0 && `as ${nodes.map(name).join(', ')}`,
        users.length > 0 && (verbose || (!quiet && !isOwn())) && `by ${users.join(', ')}`,
        first && (first === last ? `(at ${first})` : `(between ${first} and ${last})`),
      ]
        .filter(Boolean)
        .join(' ');
    });
  }

  causes(rev: Rev): InstabilityCause[] {
    return this.instabilities(rev).flatMap((instability) =>
      this.causesOf(rev, instability).map((cause) => ({ instability, ...cause })),
    );
  }

  private causesOf(rev: Rev, instability: Instability): Omit<InstabilityCause, 'instability'>[] {
    const { repo, sets } = this;
    const { changelog } = repo.store;
    if (instability === 'content-divergent')
      return divergentSets(repo, rev).map(({ nodes, predecessor }) => ({
        reason: 'predecessor',
        node: predecessor,
        divergentNodes: nodes,
      }));
    if (instability === 'orphan')
      return changelog.parents(rev).flatMap((parent) => {
        const kind = (['orphan', 'obsolete'] as const).find((state) => sets[state].has(parent));
        return kind ? { reason: `${kind} parent`, node: changelog.node(parent) } : [];
      });
    const phases = new Phases(repo);
    return [...allPredecessors(readMarkers(repo), [changelog.node(rev)], SETTLES_PHASE_DIVERGENCE)]
      .filter((node) => changelog.has(node) && phases.of(changelog.rev(node)) === PUBLIC)
      .map((node) => ({ reason: 'immutable predecessor', node }));
  }

  private readonly isVisible = (node: Node): boolean => {
    this.view ??= visibleView(this.repo);
    return this.view.find(node) !== undefined;
  };
}

export function fateVerb(successors: number): string {
  return ['pruned', 'rewritten'][successors] ?? 'split';
}

/** The distinct values of one item of metadata, sorted. */
export function recorded(markers: Iterable<Marker>, key: string): string[] {
  return [...new Set([...markers].flatMap(({ metadata }) => metadata.get(key) || []))].sort(compareText);
}

/** The earliest and the latest date, or nothing if there are no markers. */
function dateRange(markers: Iterable<Marker>): ChangesetDate[] {
  const dates = Array.from(markers, ({ date }) => date).sort((a, b) => a.seconds - b.seconds);
  return [...dates.slice(0, 1), ...dates.slice(-1)];
}
