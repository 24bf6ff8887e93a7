import { ShoalError, shortNode } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { openHeads } from '../names/branches.ts';
import { RepoView } from '../view/repo-view.ts';

const MAX_NAMED = 4;

/** Enforces `experimental.single-head-per-branch`. As in hg, that is checked at the end of every transaction. */
export function refuseSecondHeads(repo: Repo): void {
  const { config } = repo;
  if (!config.get('experimental.single-head-per-branch')) return;
  const isPublicOnly = config.get('experimental.single-head-per-branch:public-changes-only');
  for (const [branch, all] of new RepoView(repo, isPublicOnly ? 'immutable' : 'visible').branchHeads()) {
    const heads = config.get('experimental.single-head-per-branch:account-closed-heads') ? all : openHeads(repo, all);
    if (heads.length < 2) continue;
    const named = heads.slice(0, MAX_NAMED).map((rev) => shortNode(repo.store.changelog.node(rev)));
    const others = heads.length > MAX_NAMED ? ` and ${heads.length - MAX_NAMED} others` : '';
    throw new ShoalError('state', `rejecting multiple heads on branch "${branch}"`, {
      hint: `${heads.length} heads: ${named.join(' ')}${others}`,
    });
  }
}
