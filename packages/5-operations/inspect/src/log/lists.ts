/** The heads, branches and tags of a repository, in the order in which hg lists them. */
import { NULL_REV, type Rev } from '@shoal/core';
import { branchTip, openHeads, type Tag, visibleView, workingBranch } from '@shoal/history';
import { compareText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { LogContext } from './context.ts';

export interface HeadOptions {
  /** Only changesets with no child at all, in place of the heads of each branch. */
  readonly topological: boolean;
  readonly closed: boolean;
  /** Only descendants of this. */
  readonly start: Rev | undefined;
}

export interface BranchListing {
  readonly name: string;
  readonly tip: Rev;
  /** Whether one of its open heads has no child on any branch. */
  readonly isActive: boolean;
  readonly isClosed: boolean;
  readonly isCurrent: boolean;
}

export function listHeads(repo: Repo, { topological, closed, start = NULL_REV }: HeadOptions): Rev[] {
  const view = visibleView(repo);
  if (topological && view.tip === NULL_REV) return [NULL_REV];
  const all = topological ? view.heads() : [...view.branchHeads().values()].flat();
  const reachable = start === NULL_REV ? undefined : new Set(view.descendants([start]));
  return (topological || closed ? all : openHeads(repo, all))
    .filter((rev) => reachable?.has(rev) ?? true)
    .sort((a, b) => b - a);
}

export function listBranches(repo: Repo): BranchListing[] {
  const view = visibleView(repo);
  const [childless, current] = [new Set(view.heads()), workingBranch(repo)];
  const branches = [...view.branchHeads()].map(([name, heads]) => {
    const open = openHeads(repo, heads);
    const tip = branchTip(repo, heads) ?? NULL_REV;
    return {
      name,
      tip,
      isActive: open.some((rev) => childless.has(rev)),
      isClosed: open.length === 0,
      isCurrent: name === current,
    };
  });
  return branches.sort((a, b) => Number(b.isActive) - Number(a.isActive) || b.tip - a.tip);
}

export async function listTags(log: LogContext): Promise<(Tag & { readonly rev: Rev })[]> {
  const declared = [...(await log.fetchQueue.evaluate(() => log.allTags())).values()].flat();
  const view = visibleView(log.repo);
  const tags = declared.flatMap((tag) => {
    const rev = view.find(tag.node);
    return rev === undefined ? [] : { ...tag, rev };
  });
  return tags.sort((a, b) => b.rev - a.rev || compareText(b.name, a.name));
}
