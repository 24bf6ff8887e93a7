import { type Context, NULL_REV, type Rev, shortNode } from '@shoal/core';
import {
  activeBookmark,
  activeTopic,
  dropAncestors,
  latestSuccessors,
  obsolescenceOf,
  openHeads,
  Phases,
  PUBLIC,
  readBookmarks,
  topicOf,
  visibleView,
  withoutDivergenceSuffix,
  workingBranch,
} from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { DEFAULT_BRANCH, descendants } from '@shoal/revlog';

/**
 * The target of an update with no revision: the active bookmark if that is on another changeset, and otherwise the
 * branch head.
 */
export function defaultTarget(repo: Repo, clean: boolean): Rev {
  const active = activeBookmark(repo);
  const marked = active === undefined ? undefined : readBookmarks(repo).get(active);
  return (
    successorOfParent(repo) ??
    (marked === undefined || marked === repo.workingParents()[0] ? descendantHead(repo, clean) : marked)
  );
}

/** From an obsolete head, an update goes to its newest successor, or if it was pruned, back to a living ancestor. */
function successorOfParent(repo: Repo): Rev | undefined {
  const { changelog } = repo.store;
  const { obsolete } = obsolescenceOf(repo);
  let [rev] = repo.workingParents();
  if (!obsolete.has(rev) || [...visibleView(repo).descendants([rev])].length > 1) return undefined;
  const successors = latestSuccessors(repo, rev).flatMap(({ nodes }) => nodes.map((node) => changelog.rev(node)));
  if (successors.length > 0) return successors.sort((a, b) => a - b).at(-1);
  while (obsolete.has(rev)) [rev] = changelog.parents(rev);
  return rev;
}

/** With the topic extension, an update stays within the active topic, or without one, outside all topics. */
function headsOfTopic(repo: Repo, heads: readonly Rev[]): readonly Rev[] {
  const topic = activeTopic(repo);
  if (topic === undefined) return heads;
  const phases = new Phases(repo);
  const reached = new Set(heads);
  const isInTopic = (rev: Rev) => topicOf(repo, rev, phases) === topic;
  for (const rev of reached)
    if (!isInTopic(rev) && phases.of(rev) !== PUBLIC)
      for (const parent of repo.store.changelog.parents(rev)) reached.add(parent);
  const found = new Set([...reached].filter((rev) => rev !== NULL_REV && isInTopic(rev)).sort((a, b) => a - b));
  dropAncestors(repo.store.changelog, found);
  return [...found];
}

/** The newest head of the branch that descends from the working copy's parent. */
function descendantHead(repo: Repo, clean: boolean): Rev {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const branch = clean ? changelog.read(parent).branch : workingBranch(repo);
  const branches = visibleView(repo).branchHeads();
  const heads = branches.get(branch);
  if (heads) {
    const after = parent === NULL_REV ? undefined : new Set(descendants(changelog, [parent]));
    const ahead = headsOfTopic(repo, heads).filter((head) => after?.has(head) ?? true);
    return openHeads(repo, ahead).at(-1) ?? ahead.at(-1) ?? parent;
  }
  if (branch !== DEFAULT_BRANCH || parent !== NULL_REV) return parent;
  const allHeads = [...branches.values()].flat().sort((a, b) => a - b);
  return openHeads(repo, allHeads).at(-1) ?? visibleView(repo).tip;
}

/** After an update with no revision, reports the other heads or divergent bookmarks that it could have gone to. */
export function reportOtherDestinations(repo: Repo, context: Context): void {
  const [parent] = repo.workingParents();
  const active = activeBookmark(repo);
  if (active === undefined) {
    reportOtherHeads(repo, parent, context);
    return;
  }
  const bookmarks = readBookmarks(repo);
  const others = [...bookmarks].filter(
    ([name, rev]) => withoutDivergenceSuffix(name) === withoutDivergenceSuffix(active) && rev !== parent,
  );
  if (bookmarks.get(active) === parent && others.length > 0) {
    context.emit({ kind: 'status', text: `${others.length} other divergent bookmarks for "${active}"` });
  }
}

function reportOtherHeads(repo: Repo, parent: Rev, { emit }: Context): void {
  const branch = workingBranch(repo);
  const heads = visibleView(repo).branchHeads().get(branch) ?? [];
  if (!heads.includes(parent)) return;
  const others = openHeads(repo, heads).filter((head) => head !== parent).length;
  const { closesBranch, description } = repo.store.changelog.read(parent);
  if (closesBranch) {
    const reopens = others > 0 ? `the head, use 'shoal heads .' to see ${others} other heads` : `branch "${branch}"`;
    emit({ kind: 'warning', text: `no open descendant heads on branch "${branch}", updating to a closed head` });
    emit({ kind: 'warning', text: `(committing will reopen ${reopens})` });
  } else if (others > 0) {
    const summary = `${shortNode(repo.store.changelog.node(parent))}: ${description.split('\n', 1)[0]}`;
    emit({ kind: 'status', text: `updated to "${summary}"` });
    emit({ kind: 'status', text: `${others} other heads for branch "${branch}"` });
  }
}
