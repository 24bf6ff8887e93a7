import { type Context, isNode, NULL_REV, type Rev, ShoalError, shortNode, toRev } from '@shoal/core';
import { latestSuccessors, obsolescenceOf, PUBLIC, type RepoView, visibleView } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { isAncestor } from '@shoal/revlog';
import { changesetsAbove, rebaseAbove } from './descendants.ts';
import { type RebaseOutcome, refuseToRebase } from './rebase/rebase.ts';

/** Rebases the changesets of the working copy's stack whose parents were rewritten onto what those became. */
export function restack(repo: Repo, tool: string | undefined, context: Context): Promise<RebaseOutcome> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    let outcome: RebaseOutcome = 'nothing-to-do';
    const tried = new Set<string>();
    for (let move = nextMove(repo); move; move = outcome === 'conflicts' ? undefined : nextMove(repo)) {
      const old = repo.store.changelog.node(move.old);
      if (tried.has(old))
        throw new ShoalError('state', `cannot restack what is above ${shortNode(old)}`, { hint: "use 'shoal rebase'" });
      tried.add(old);
      await refuseToRebase(repo, undefined, context);
      outcome = await rebaseAbove(repo, move.old, move.successor, tool, context);
    }
    if (outcome === 'nothing-to-do') context.emit({ kind: 'status', text: 'nothing to restack' });
    return outcome;
  });
}

/** A rewritten changeset that has descendants. One whose successor must move itself comes later. */
function nextMove(repo: Repo): { readonly old: Rev; readonly successor: Rev } | undefined {
  const { changelog } = repo.store;
  const view = visibleView(repo);
  const drafts = [...view.phases.unpublished()].filter((rev) => view.has(rev));
  const successors = successorsOf(view, drafts);
  const stack = stackOf(view, drafts, successors);
  const moves = [...successors].filter(([old]) => stack.has(old) && changesetsAbove(repo, [old]).length > 0);
  const isSettled = (rev: Rev) => !moves.some(([old]) => isAncestor(changelog, old, rev));
  const [old, [only, other] = []] = moves.find(([, [first = NULL_REV]]) => isSettled(first)) ?? moves[0] ?? [];
  if (old === undefined || only === undefined) return undefined;
  if (other === undefined) return { old, successor: only };
  throw new ShoalError('state', `cannot restack: ${shortNode(changelog.node(old))} was rewritten in several ways`, {
    hint: "choose one with 'shoal rebase --source CHILD --dest SUCCESSOR'",
  });
}

/** Where the children of each rewritten draft may go. Without a marker, an amended changeset still names its source. */
function successorsOf(view: RepoView, drafts: readonly Rev[]): Map<Rev, Rev[]> {
  const { repo } = view;
  const { changelog } = repo.store;
  const { obsolete } = obsolescenceOf(repo);
  const found = new Map<Rev, Rev[]>();
  for (const rev of drafts.filter((draft) => obsolete.has(draft))) {
    const tops = latestSuccessors(repo, rev).map(({ nodes }) =>
      toRev(Math.max(...nodes.map((node) => changelog.rev(node)))),
    );
    const [parent] = changelog.parents(rev);
    found.set(rev, tops.length > 0 ? tops : (found.get(parent) ?? [parent]));
  }
  for (const rev of drafts.filter((draft) => !obsolete.has(draft))) {
    const source = changelog.read(rev).extra.get('amend_source') ?? '';
    const old = isNode(source) ? view.find(source) : undefined;
    const isSibling = old !== undefined && changelog.parents(old).join() === changelog.parents(rev).join();
    if (isSibling && !obsolete.has(old) && view.phases.of(old) !== PUBLIC)
      found.set(old, [...(found.get(old) ?? []), rev]);
  }
  return found;
}

/** The drafts that are joined to the working copy's parent, through parents and through rewrites. */
function stackOf(view: RepoView, drafts: readonly Rev[], successors: ReadonlyMap<Rev, readonly Rev[]>): Set<Rev> {
  const neighbours = new Map<Rev, Rev[]>();
  const link = (from: Rev, to: Rev) => neighbours.set(from, [...(neighbours.get(from) ?? []), to]);
  for (const rev of drafts) {
    const parents = view.repo.store.changelog.parents(rev).filter((parent) => view.phases.of(parent) !== PUBLIC);
    for (const other of [...parents, ...(successors.get(rev) ?? [])]) {
      link(rev, other);
      link(other, rev);
    }
  }
  const stack = new Set([view.repo.workingParents()[0]]);
  for (const rev of stack) for (const other of neighbours.get(rev) ?? []) stack.add(other);
  return stack;
}
