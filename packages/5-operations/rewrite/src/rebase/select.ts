/** Turns a rebase's flags into the changesets to move and their destination. */

import { otherHead } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { commonAncestor, Phases, PUBLIC, visibleView, workingBranch } from '@shoal/history';
import { type Repo, refuseToStripUnderEvolution } from '@shoal/repo';
import { ancestors, isAncestor } from '@shoal/revlog';
import { selectRevision, selectRevisions } from '@shoal/select';
import type { RebaseState } from './state.ts';

/** Revsets. At most one of the three lists has any, and with none the base is the working copy's parent. */
export interface RebaseSelection {
  /** Just these. */
  readonly revs?: readonly string[] | undefined;
  /** These and their descendants. */
  readonly sources?: readonly string[] | undefined;
  /** All that grew from where these fork from the destination. */
  readonly bases?: readonly string[] | undefined;
  readonly destination?: string | undefined;
}

export interface RebaseSet {
  readonly revs: readonly Rev[];
  readonly destination: Rev;
}

const MOST_NAMED = 4;

/** A string says why there is nothing to do. */
export async function selectRebase(
  repo: Repo,
  selection: RebaseSelection,
  context: Context,
): Promise<RebaseSet | string> {
  const { revs = [], sources = [], bases = [] } = selection;
  const destinationFor = async (from: readonly Rev[]): Promise<Rev> => {
    if (selection.destination) return selectRevision(repo, selection.destination, context);
    const found = otherHead(repo, { action: 'rebase', sources: from });
    if (typeof found !== 'number') throw found.error;
    return found;
  };
  if (revs.length > 0 || sources.length > 0) {
    const named = await selectRevisions(repo, [...revs, ...sources], context);
    if (named.length === 0) return `empty "${revs.length > 0 ? 'rev' : 'source'}" revision set - nothing to rebase`;
    if (named.includes(NULL_REV)) throw new ShoalError('input', 'source is ancestor of destination');
    const all = revs.length > 0 ? named : [...visibleView(repo).descendants(named)];
    return { revs: all, destination: await destinationFor(all) };
  }
  const tips = await selectRevisions(repo, bases.length > 0 ? bases : ['.'], context);
  if (tips.length === 0) return `empty "base" revision set - can't compute rebase set`;
  return selectBranches(repo, tips, await destinationFor(tips), bases.length > 0);
}

function selectBranches(repo: Repo, tips: readonly Rev[], destination: Rev, isNamed: boolean): RebaseSet | string {
  const { changelog } = repo.store;
  const forks = tips.map((tip) => [tip, commonAncestor(repo, tip, destination)] as const);
  const roots = forks.flatMap(([tip, fork]) =>
    [...ancestors(changelog, [tip], [fork])].filter((rev) => changelog.parents(rev).includes(fork)),
  );
  if (roots.length > 0 && forks.every(([, fork]) => fork !== NULL_REV))
    return { revs: [...visibleView(repo).descendants(roots)], destination };

  const short = (rev: Rev) => shortNode(changelog.node(rev));
  const [from, to] = [tips.map(short).join('+'), short(destination)];
  if (from === to)
    return `nothing to rebase - ${isNamed ? `${to} is both "base" and` : 'working directory parent is also'} destination`;
  if (forks.some(([tip, fork]) => fork !== tip)) return `nothing to rebase from ${from} to ${to}`;
  return `nothing to rebase - ${isNamed ? `"base" ${from}` : 'working directory parent'} is already an ancestor of destination ${to}`;
}

/** Marks the changesets that are where they should be. `undefined` if all are. */
export function initialResults(repo: Repo, { revs, destination }: RebaseSet): RebaseState['results'] | undefined {
  const { changelog } = repo.store;
  if (revs.includes(destination)) throw new ShoalError('input', 'source and destination form a cycle');
  const branch = destination === repo.workingParents()[0] ? workingBranch(repo) : changelog.read(destination).branch;
  const results: RebaseState['results'] = new Map();
  let hasWork = false;
  for (const rev of [...revs].sort((a, b) => a - b)) {
    const parents = changelog.parents(rev).filter((parent) => parent !== NULL_REV);
    const isRoot = !parents.some((parent) => results.has(parent));
    if (isRoot && isAncestor(changelog, rev, destination))
      throw new ShoalError('input', 'source is ancestor of destination');
    const isInPlace = isRoot
      ? (parents.length > 0 ? parents : [NULL_REV]).includes(destination) && changelog.read(rev).branch === branch
      : parents.every((parent) => results.get(parent) === parent);
    results.set(rev, isInPlace ? rev : undefined);
    hasWork ||= isRoot && !isInPlace;
  }
  return hasWork ? results : undefined;
}

/** The originals are stripped afterwards, so none may be public or have a descendant that stays behind. */
export function refuseToStrip(repo: Repo, revs: readonly Rev[]): void {
  refuseToStripUnderEvolution(repo);
  if (repo.config.get('rewrite.empty-successor') === 'keep')
    throw new ShoalError('unsupported', 'shoal does not support rewrite.empty-successor=keep', {
      hint: 'use hg rebase',
    });
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const published = revs.filter((rev) => phases.of(rev) === PUBLIC).map((rev) => shortNode(changelog.node(rev)));
  if (published.length > 0) {
    const names =
      published.length > MOST_NAMED ? `${published[0]} and ${published.length - 1} others` : published.join(', ');
    throw new ShoalError('input', `cannot rebase public changesets: ${names}`, {
      hint: "see 'hg help phases' for details",
    });
  }
  const orphans = [...visibleView(repo).descendants(revs)].length - revs.length;
  if (orphans === 0) return;
  throw new ShoalError('input', `cannot rebase changeset, as that will orphan ${orphans} descendants`, {
    hint: "see 'hg help evolution.instability'",
  });
}
