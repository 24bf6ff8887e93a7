/** What became of one changeset, and why another is unstable. */
import { type Node, type Rev, ShoalError, shortNode } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { descendants, isAncestor } from '@shoal/revlog';
import { Phases, PUBLIC } from '../graph/phases.ts';
import { markersVersion, readMarkers } from './obsstore.ts';
import { type SuccessorSet, SuccessorSets } from './successor-sets.ts';
import { allPredecessors, allSuccessors } from './walks.ts';

export function latestSuccessors(repo: Repo, rev: Rev): SuccessorSet[] {
  const { changelog } = repo.store;
  return new SuccessorSets(readMarkers(repo), (node) => changelog.has(node), 'latest').of(changelog.node(rev));
}

/** The other lines that a predecessor of `rev` has become, each with the nearest such predecessor. */
export function divergentSets(repo: Repo, rev: Rev): { readonly nodes: readonly Node[]; readonly predecessor: Node }[] {
  const { changelog } = repo.store;
  const [markers, own] = [readMarkers(repo), changelog.node(rev)];
  const latest = new SuccessorSets(markers, (node) => changelog.has(node), 'latest');
  const found = new Map<string, { nodes: readonly Node[]; predecessor: Node }>();
  for (const predecessor of [...allPredecessors(markers, [own])].slice(1))
    for (const { nodes } of latest.of(predecessor))
      if (!nodes.includes(own) && !found.has(nodes.join())) found.set(nodes.join(), { nodes, predecessor });
  return [...found.values()];
}

/** Says why the changeset that the user called `name` is hidden. */
export function describeHidden(repo: Repo, name: string, rev: Rev): string {
  const [{ nodes = [] } = {}, other] = latestSuccessors(repo, rev);
  const start = `hidden revision '${name}'`;
  if (nodes.includes(repo.store.changelog.node(rev))) return start;
  if (other || nodes.length === 0) return `${start} ${other ? 'has diverged' : 'is pruned'}`;
  const more = nodes.length > 2 ? ` and ${nodes.length - 2} more` : '';
  return `${start} was ${nodes.length > 1 ? 'split' : 'rewritten'} as: ${nodes.slice(0, 2).map(shortNode).join(', ')}${more}`;
}

export function hiddenRevisionError(repo: Repo, name: string, rev: Rev): ShoalError {
  const hasDirectAccess = repo.config.raw('experimental', 'directaccess') !== undefined;
  return new ShoalError('not-found', describeHidden(repo, name, rev), {
    hint: 'use --hidden to access hidden revisions',
    hgFeature: hasDirectAccess ? 'experimental.directaccess' : undefined,
  });
}

/** Whether `to` is `from`, or is reached from it through descendants and successors. A bookmark may move that way unforced. */
export function isForwardMove(repo: Repo, from: Rev, to: Rev): boolean {
  const { changelog } = repo.store;
  if (isAncestor(changelog, from, to)) return true;
  if (markersVersion(repo) === undefined) return false;
  const [markers, phases] = [readMarkers(repo), new Phases(repo)];
  for (let reached = [...descendants(changelog, [from])], before = 0; reached.length > before; ) {
    before = reached.length;
    const mutable = reached.filter((rev) => phases.of(rev) !== PUBLIC).map((rev) => changelog.node(rev));
    const successors = [...allSuccessors(markers, mutable)].flatMap((node) => changelog.find(node) ?? []);
    reached = [...descendants(changelog, [...reached, ...successors])];
    if (reached.includes(to)) return true;
  }
  return false;
}
