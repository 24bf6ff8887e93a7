/** What a rebase does with changesets that are obsolete already. */
import { type Rev, ShoalError, shortNode } from '@shoal/core';
import { allSuccessors, evolutionAllows, obsolescenceOf, readMarkers } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { descendants, isAncestor } from '@shoal/revlog';
import type { RebaseState } from './state.ts';

/** Why a changeset is not rebased: it was pruned, its successor is in the destination, or it would diverge. */
export type Skip = 'pruned' | { readonly successor: Rev } | 'divergent';

/** It throws if the rebase would make a changeset divergent, and takes out of `results` what descends from one that would. */
export function skippedChangesets(repo: Repo, { results, destination, keep }: RebaseState): Map<Rev, Skip> {
  const { changelog } = repo.store;
  const skipped = new Map<Rev, Skip>();
  if (keep || !repo.config.get('experimental.rebaseskipobsolete')) return skipped;
  const { obsolete, hidden } = obsolescenceOf(repo);
  const mayDiverge = evolutionAllows(repo.config, 'allowdivergence');
  const diverging: string[] = [];
  for (const rev of [...results.keys()].filter((other) => obsolete.has(other))) {
    const nodes = [...allSuccessors(readMarkers(repo), [changelog.node(rev)])].slice(1);
    const successors = nodes.flatMap((node) => changelog.find(node) ?? []);
    const successor = successors.find((other) => isAncestor(changelog, other, destination));
    if (successors.every((other) => hidden.has(other))) skipped.set(rev, 'pruned');
    else if (successor !== undefined) skipped.set(rev, { successor });
    else if (mayDiverge) continue;
    else if (hidden.has(rev) || successors.some((other) => results.has(other))) skipped.set(rev, 'divergent');
    else diverging.push(shortNode(changelog.node(rev)));
  }
  if (diverging.length > 0)
    throw new ShoalError('state', `this rebase will cause divergences from: ${diverging.join(',')}`, {
      hint: 'to force the rebase please set experimental.evolution.allowdivergence=True',
    });
  const left = [...skipped].flatMap(([rev, skip]) => (skip === 'divergent' ? rev : []));
  for (const rev of descendants(changelog, left)) if (!left.includes(rev)) results.delete(rev);
  return skipped;
}
