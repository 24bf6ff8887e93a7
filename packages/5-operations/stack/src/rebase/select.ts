/** Turns a rebase's flags into the changesets to move and their destination. */

import { otherHead } from '@shoal/checkout';
import { type Context, NULL_REV, onlyInHg, type Rev, ShoalError, shortNode } from '@shoal/core';
import { commonAncestor, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { selectRevision, selectRevisions } from '@shoal/select';
import type { RebaseSet } from './plan.ts';

/** Revsets. At most one of the three lists has any, and with none the base is the working copy's parent. */
export interface RebaseSelection {
  /** `--rev`: exactly these changesets. */
  readonly revs?: readonly string[] | undefined;
  /** `--source`: these changesets and their descendants. */
  readonly sources?: readonly string[] | undefined;
  /** `--base`: the whole branches of these changesets, from where they fork from the destination. */
  readonly bases?: readonly string[] | undefined;
  readonly destination?: string | undefined;
}

/** Returns the reason as a string if there is nothing to rebase. */
export async function selectRebase(
  repo: Repo,
  selection: RebaseSelection,
  context: Context,
): Promise<RebaseSet | string> {
  const { revs = [], sources = [], bases = [] } = selection;
  const destinationFor = async (from: readonly Rev[]): Promise<Rev> => {
    if (/\b(?:ALL)?SRC\b/.test(selection.destination ?? '')) throw onlyInHg('destination for each changeset');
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
