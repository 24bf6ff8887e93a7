/** Finishes or aborts a histedit. */
import { join } from 'node:path';
import { dropTemporaryFiles, moveWorkingCopy } from '@shoal/checkout';
import { type Context, ignoringError, type Node, removeDurably, ShoalError, shortNode } from '@shoal/core';
import { applyBundle } from '@shoal/exchange';
import { Phases, PUBLIC, refuseUnrecovered, transact } from '@shoal/history';
import { interruptedTargets, type Repo, runOperation } from '@shoal/repo';
import { ancestorTest, descendants } from '@shoal/revlog';
import { refuseToStrand, replaceChangesets, strip } from '@shoal/rewrite';
import type { NodeChanges } from '@shoal/stack';
import { forgetSavedPlan } from './plan/ask.ts';
import { clearState, type HisteditState, stateInProgress } from './state.ts';
import { resolveSuccessors, type Successors } from './successors.ts';
import { holdsCommitOfStep, moveAndCount } from './working.ts';

/** Moves the working copy and the bookmarks to the new changesets, and takes the old ones out. It can run again after a kill. */
export async function finishHistedit(repo: Repo, state: HisteditState, context: Context): Promise<NodeChanges> {
  const { changelog } = repo.store;
  await moveWorkingCopy(repo, changelog.rev(state.parent), 'keep', context, { sparesEqualFiles: true });
  await dropTemporaryFiles(repo, context);
  const successors = resolveSuccessors(state.replacements);
  const oldestFirst = (nodes: readonly Node[]) => nodes.toSorted((a, b) => changelog.rev(a) - changelog.rev(b));
  const all = [
    ...(state.keep ? [] : successors.ofOriginals),
    ...successors.temporary.map((node): [Node, Node[]] => [node, []]),
  ];
  const stored = all.filter((nodes) => nodes.flat().every((node) => changelog.has(node)));
  const changes = new Map(stored.map(([old, nodes]) => [old, oldestFirst(nodes)]));
  const top = state.keep ? undefined : newTop(repo, successors);
  const moves = new Map(top ? [[state.originalParent, top]] : []);
  if (changes.size > 0)
    await replaceChangesets(repo, changes, { operation: 'histedit', moves, marksFolds: false }, context);
  // Taking back only the last of its commits would leave half of a histedit.
  repo.store.forgetUndo();
  clearState(repo);
  forgetSavedPlan(repo);
  return changes;
}

/** Bookmarks on the top of the old line stay on top, whatever became of that changeset. */
function newTop({ store: { changelog } }: Repo, { ofOriginals, final }: Successors): Node | undefined {
  const revsOf = (nodes: Iterable<Node>) =>
    [...nodes].flatMap((node) => changelog.find(node) ?? []).sort((a, b) => a - b);
  const [newest, [oldestReplaced]] = [revsOf(final).at(-1), revsOf(ofOriginals.keys())];
  if (newest !== undefined) return changelog.node(newest);
  return oldestReplaced === undefined ? undefined : changelog.parentNodes(oldestReplaced)[0];
}

/** Returns to where the histedit began, and strips what it has made. */
export function abortHistedit(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    refuseUnrecovered(repo);
    const state = ignoringError('corrupt', () => stateInProgress(repo));
    if (state) await undoHistedit(repo, state, context);
    else
      context.emit({
        kind: 'warning',
        text: 'histedit aborted (no revision is removed, only broken state is cleared)',
      });
    clearState(repo);
  });
}

async function undoHistedit(repo: Repo, state: HisteditState, context: Context): Promise<void> {
  const { changelog } = repo.store;
  await restoreOriginals(repo, state, context);
  const { ofOriginals, temporary, final } = resolveSuccessors(state.replacements);
  const [[current], original] = [repo.workingParents(), changelog.rev(state.originalParent)];
  // A fold of nothing lists an original as a successor.
  const [isOriginal, phases] = [ancestorTest(changelog, [original]), new Phases(repo)];
  const groups = [temporary, holdsCommitOfStep(repo, state) ? [...final, changelog.node(current)] : final].map(
    (nodes) =>
      nodes.toSorted().filter((node) => {
        const rev = changelog.find(node);
        return rev !== undefined && !isOriginal(rev) && phases.of(rev) !== PUBLIC;
      }),
  );
  const leaving = [
    ...descendants(
      changelog,
      groups.flat().map((node) => changelog.rev(node)),
    ),
  ];
  refuseToStrand(repo, leaving, 'strip');
  if (changelog.node(current) === state.parent || leaving.includes(current) || interruptedTargets(repo).length > 0)
    await moveAndCount(repo, original, 'discard', context);
  // With no step left, the bookmarks may have moved already.
  if (state.steps.length === 0) {
    const back = [...ofOriginals].flatMap(([old, nodes]) => nodes.map((node): [Node, Node] => [node, old]));
    const moves = new Map(
      [...back, [state.parent, state.originalParent] as const].filter(([node]) => groups.flat().includes(node)),
    );
    await replaceChangesets(repo, new Map(), { operation: 'histedit', moves, method: 'keep' }, context);
  }
  const backup = repo.config.get('rewrite.backup-bundle') ? 'backup' : undefined;
  for (const nodes of groups) {
    const revs = nodes.flatMap((node) => changelog.find(node) ?? []);
    const roots = revs.filter((rev) => !changelog.parents(rev).some((parent) => revs.includes(parent)));
    await strip(repo, roots, { backup }, context);
  }
}

/** The originals may have been stripped meanwhile. */
async function restoreOriginals(
  repo: Repo,
  { originalParent, backup }: HisteditState,
  context: Context,
): Promise<void> {
  if (repo.store.changelog.has(originalParent)) return;
  if (!backup)
    throw new ShoalError('state', `cannot go back to ${shortNode(originalParent)}, which has been stripped`, {
      hint: "bring it back with 'shoal unbundle', or use 'shoal histedit --continue'",
    });
  const file = join(repo.layout.hg, backup);
  await transact(repo, 'histedit.abort', context, (transaction) => applyBundle(repo, transaction, file, {}, context));
  removeDurably(file);
}
