import { type Rev, ShoalError } from '@shoal/core';
import {
  activeBookmark,
  openHeads,
  readBookmarks,
  visibleView,
  withoutDivergenceSuffix,
  workingBranch,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';

export type HeadSearch =
  | { readonly action: 'merge' }
  /** Heads before `firstCandidate` are ignored, so that after a pull only the pulled heads count. */
  | { readonly action: 'rebase'; readonly sources: readonly Rev[]; readonly firstCandidate?: Rev | undefined };

export interface NoSingleHead {
  /** True if there was no candidate, and false if the choice was ambiguous or refused. */
  readonly isLacking: boolean;
  readonly error: ShoalError;
}

const WORDS = {
  merge: { to: 'merge with', name: 'specify rev with -r' },
  rebase: { to: 'rebase to', name: 'specify destination with -d' },
};

/**
 * The default destination of a merge or rebase: the divergent counterpart of the active bookmark, or else the branch's
 * only other head without a bookmark.
 */
export function otherHead(repo: Repo, search: HeadSearch): Rev | NoSingleHead {
  const active = activeBookmark(repo);
  return active === undefined ? onBranch(repo, search) : byBookmark(repo, active, search);
}

function byBookmark(repo: Repo, active: string, { action }: HeadSearch): Rev | NoSingleHead {
  const divergent = [...readBookmarks(repo)].filter(
    ([name]) => name !== active && withoutDivergenceSuffix(name) === withoutDivergenceSuffix(active),
  );
  const [only, second] = divergent;
  if (only && !second) return only[1];
  const problem = only ? 'multiple matching bookmarks' : 'no matching bookmark';
  const { to, name } = WORDS[action];
  return failure(
    !only,
    `${problem} to ${action} - please ${to} an explicit rev or bookmark`,
    `run 'shoal heads' to see all heads, ${name}`,
  );
}

function onBranch(repo: Repo, search: HeadSearch): Rev | NoSingleHead {
  const { action } = search;
  const { to, name } = WORDS[action];
  const sources = action === 'merge' ? repo.workingParents().slice(0, 1) : search.sources;
  const [branch = '', secondBranch] = action === 'merge' ? [workingBranch(repo)] : rootBranches(repo, sources);
  if (secondBranch !== undefined) {
    return failure(
      false,
      'rebaseset is rooted in multiple named branches',
      'specify an explicit destination with --dest',
    );
  }
  const all = openHeads(repo, visibleView(repo).branchHeads().get(branch) ?? []);
  const isOnHead = sources.some((rev) => all.includes(rev));
  const ahead = new Set(visibleView(repo).descendants(sources));
  const others = all.filter((head) => !ahead.has(head));
  const marked = new Set(readBookmarks(repo).values());
  const first = (action === 'rebase' && search.firstCandidate) || 0;
  const [only, second] = others.filter((head) => !marked.has(head) && head >= first);

  const isBranched = () => visibleView(repo).heads().length > 1;
  const ask = (isLacking: boolean, problem: string, where: string) =>
    failure(isLacking, `${problem} - please ${to} an explicit rev`, `run ${where}, ${name}`);
  const nothing = failure(true, `nothing to ${action}`, isOnHead ? undefined : "use 'shoal update' instead");
  if (action === 'merge' && !isOnHead) {
    const hint = "use 'shoal update' or merge with an explicit revision";
    return isBranched() ? failure(false, 'working directory not at a head revision', hint) : nothing;
  }
  if (second !== undefined)
    return ask(false, `branch '${branch}' has ${others.length + 1} heads`, "'shoal heads .' to see heads");
  if (only !== undefined) return only;
  const everyHead = "'shoal heads' to see all heads";
  if (others.length > 0) return ask(true, 'heads are bookmarked', everyHead);
  return isBranched() ? ask(true, `branch '${branch}' has one head`, everyHead) : nothing;
}

/** The named branches of the roots of `revs`. */
function rootBranches(repo: Repo, revs: readonly Rev[]): Set<string> {
  const { changelog } = repo.store;
  const reached = new Set(visibleView(repo).descendants(revs));
  const roots = revs.filter((rev) => !changelog.parents(rev).some((parent) => reached.has(parent)));
  return new Set(roots.map((rev) => changelog.read(rev).branch));
}

function failure(isLacking: boolean, message: string, hint: string | undefined): NoSingleHead {
  return { isLacking, error: new ShoalError('state', message, { hint }) };
}
