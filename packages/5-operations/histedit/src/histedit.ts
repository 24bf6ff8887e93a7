import fs from 'node:fs';
import { dirname, relative } from 'node:path';
import { refuseUncommitted } from '@shoal/checkout';
import { type Context, isShoalError, type Rev, shortNode, withHint } from '@shoal/core';
import { writeBundle } from '@shoal/exchange';
import { refuseUnrecovered } from '@shoal/history';
import { outsideFilesMergedBy, type Repo, refuseUnresolved, runOperation, unfinishedOperation } from '@shoal/repo';
import { backupFile, refuseSubrepos, writesMarkers } from '@shoal/rewrite';
import { hasWorkingCopyHooks, type NodeChanges, prefetchRebase } from '@shoal/stack';
import { finishHistedit } from './finish.ts';
import { runInMemory, skipUnchanged } from './in-memory.ts';
import { askPlan, SAVED_PLAN } from './plan/ask.ts';
import { joinsPrevious, type Step } from './plan/step.ts';
import { settle } from './record.ts';
import { type HisteditSelection, selectLine } from './select.ts';
import { type HisteditState, stateInProgress, writeState } from './state.ts';
import { applyStep, commitLeftChanges, commitStep, moveAndCount, wasApplied } from './working.ts';

export interface HisteditOptions extends HisteditSelection {
  /** The plan. Without it, the editor opens. */
  readonly commands?: string | undefined;
}

/** After `stopped` the histedit waits for `continueHistedit` or `abortHistedit`. */
export type HisteditOutcome = NodeChanges | 'stopped';

const WAY_ON = "use 'shoal histedit --continue' to go on, or 'shoal histedit --abort' to undo the histedit";

/** Rewrites a line of changesets by a plan. The working copy moves once, at the end, unless a step has to stop. */
export function histedit(repo: Repo, options: HisteditOptions, context: Context): Promise<HisteditOutcome> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const { commands, keep = false } = options;
    refuseUnrecovered(repo);
    refuseSubrepos(repo.dirstate.read());
    await refuseUncommitted(repo, context);
    const revs = await selectLine(repo, options, context);
    const [[parent], [originalParent]] = [changelog.parentNodes(revs[0]), repo.dirstate.parents()];
    const picks = revs.map((rev): Step => ({ verb: 'pick', node: changelog.node(rev) }));
    const steps = await askPlan(
      repo,
      { steps: picks, range: [changelog.node(revs[0]), originalParent], commands },
      context,
    );
    // The user may have saved a file while the editor was open, and `--abort` would discard that.
    if (commands === undefined) await refuseUncommitted(repo, context);
    const state = { parent, originalParent, keep, steps, replacements: [], backup: '', isApplied: false };
    refuseStepsOutside(repo, state);
    try {
      await prefetchSteps(repo, state, context);
      return await proceed(
        repo,
        { ...state, backup: writesMarkers(repo) ? '' : await backUpLine(repo, revs, context) },
        context,
      );
    } catch (error) {
      const again =
        commands === undefined ? `; use 'shoal histedit --commands .hg/${SAVED_PLAN}' to run the plan again` : '';
      throw withHint(error, unfinishedOperation(repo) ? WAY_ON : `nothing was changed${again}`);
    }
  });
}

export function continueHistedit(repo: Repo, context: Context): Promise<HisteditOutcome> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    refuseUnrecovered(repo);
    let state = stateInProgress(repo);
    const [step] = state.steps;
    const isApplied = step && (state.isApplied || (await wasApplied(repo, state, step, context)));
    refuseUnresolved(repo.mergeState.read());
    try {
      await prefetchSteps(repo, state, context);
      if (isApplied) {
        await commitLeftChanges(repo, step, context);
        state = await settle(repo, state, step, repo.workingParents()[0], context);
      }
      return await proceed(repo, state, context);
    } catch (error) {
      throw isShoalError(error, 'state') && error.hint ? error : withHint(error, WAY_ON);
    }
  });
}

/** Replaces the steps that are left, of which the first is the one that has stopped. */
export function editHisteditPlan(repo: Repo, commands: string | undefined, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = stateInProgress(repo);
    const range = [state.parent, state.originalParent] as const;
    const edited = { ...state, steps: await askPlan(repo, { steps: state.steps, range, commands }, context) };
    refuseStepsOutside(repo, edited);
    writeState(repo, edited);
  });
}

/** A changeset that changes what is outside a narrow clone can be dropped or left where it is, but not made again. */
function refuseStepsOutside(repo: Repo, start: HisteditState): void {
  if (!repo.isNarrow) return;
  const { parent, steps } = skipUnchanged(repo, start);
  const nodes = steps.flatMap(({ verb, node }) => (verb === 'drop' || verb === 'base' ? [] : node));
  if (steps[0] && joinsPrevious(steps[0].verb)) nodes.unshift(parent);
  for (const node of nodes) outsideFilesMergedBy(repo, repo.store.changelog.rev(node), 'edit');
}

async function proceed(repo: Repo, start: HisteditState, context: Context): Promise<HisteditOutcome> {
  const usesMemory = !hasWorkingCopyHooks(repo);
  for (let state = skipUnchanged(repo, start); ; state = skipUnchanged(repo, state)) {
    const [next] = state.steps;
    const startsWithEdit = next?.verb === 'edit';
    if (usesMemory && next && !startsWithEdit) state = await runInMemory(repo, state, context);
    else writeState(repo, state);
    const [step] = state.steps;
    if (!step) return finishHistedit(repo, state, context);
    if (startsWithEdit) await moveAndCount(repo, repo.store.changelog.rev(state.parent), 'keep', context);
    const isMerged = await applyStep(repo, state, step, context);
    if (!isMerged || step.verb === 'edit') {
      writeState(repo, { ...state, isApplied: true });
      for (const text of explainStop(step)) context.emit({ kind: 'warning', text });
      return 'stopped';
    }
    await commitStep(repo, step, context);
    state = await settle(repo, state, step, repo.workingParents()[0], context);
  }
}

function explainStop({ verb, node }: Step): string[] {
  const short = shortNode(node);
  if (verb !== 'edit') return [`Fix up the change (${verb} ${short})`, '(shoal histedit --continue to resume)'];
  return [
    `Editing (${short}), commit as needed now to split the change`,
    `(to edit ${short}, \`shoal histedit --continue\` after making changes)`,
  ];
}

/** Fetches what the steps will read, in one batch for each changeset that they build on. */
async function prefetchSteps(repo: Repo, start: HisteditState, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { parent, steps } = start.isApplied ? start : skipUnchanged(repo, start);
  let results = new Map<Rev, undefined>();
  const batches = new Map([[parent, results]]);
  for (const { verb, node } of steps) {
    if (verb === 'base') {
      results = batches.get(node) ?? new Map();
      batches.set(node, results);
    } else if (verb !== 'drop') results.set(changelog.rev(node), undefined);
  }
  for (const [node, results] of batches) {
    const destination = changelog.rev(node);
    await prefetchRebase(repo, { destination, originalParent: destination, results }, context);
  }
}

/** With no markers, `--abort` needs this bundle if the originals are stripped during a stop. Returns its path from `.hg`. */
async function backUpLine(repo: Repo, revs: readonly [Rev, ...Rev[]], context: Context): Promise<string> {
  const { changelog } = repo.store;
  const nodes = [changelog.parents(revs[0])[0], ...revs].map((rev) => changelog.node(rev));
  const file = backupFile(repo, changelog.node(revs[0]), nodes, 'histedit');
  fs.mkdirSync(dirname(file), { recursive: true });
  await writeBundle(repo, file, revs, { withPhases: true }, context);
  return relative(repo.layout.hg, file);
}
