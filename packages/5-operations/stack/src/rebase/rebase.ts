import { moveWorkingCopy, refuseChanges, refuseOpenMerge, undoOrphanedMergeState } from '@shoal/checkout';
import type { Config } from '@shoal/config';
import { type Context, NULL_REV, ShoalError, shortNode } from '@shoal/core';
import { activeBookmark, evolutionAllows, setActiveBookmark, workingBranch } from '@shoal/history';
import { notInProgress, outsideFilesMergedBy, type Repo, refuseUnresolved, runOperation } from '@shoal/repo';
import { refuseToReplace } from '@shoal/rewrite';
import { collapseInMemory, commitCollapsed, outsideParent, saveCollapseMessage } from './collapse.ts';
import { tryRebase } from './dry-run.ts';
import { finishRebase, type NodeChanges, undoRebase } from './finish.ts';
import { skippedChangesets } from './obsolete.ts';
import { initialResults } from './plan.ts';
import { prefetchRebase } from './prefetch.ts';
import { replay } from './replay.ts';
import { type RebaseSelection, selectRebase } from './select.ts';
import { clearRebaseState, type RebaseState, readRebaseState, writeRebaseState } from './state.ts';

export interface ContinueOptions {
  readonly tool?: string | undefined;
  /** Open the editor on each message. */
  readonly edit?: boolean | undefined;
  readonly onFinish?: ((changes: NodeChanges) => void) | undefined;
}

export interface RebaseOptions extends RebaseSelection, ContinueOptions {
  /** Leave the original changesets where they are. */
  readonly keep?: boolean | undefined;
  readonly keepBranches?: boolean | undefined;
  /** Make one changeset of them all, with `message` or else one from the editor. */
  readonly collapse?: boolean | undefined;
  readonly message?: string | undefined;
  /** Only find out whether there would be conflicts. */
  readonly dryRun?: boolean | undefined;
}

/** After `conflicts` the rebase waits for `continueRebase` or `abortRebase`. */
export type RebaseOutcome = 'done' | 'nothing-to-do' | 'conflicts';

/** Recreates changesets on top of another one, and takes the originals out of the history. */
export function rebase(repo: Repo, options: RebaseOptions, context: Context): Promise<RebaseOutcome> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const status = (text: string) => context.emit({ kind: 'status', text });
    const nothingToDo = (reason: string): RebaseOutcome => {
      status(reason);
      return 'nothing-to-do';
    };
    if (!options.dryRun) await refuseToRebase(repo, undefined, context);
    if (!options.destination && repo.config.get('commands.rebase.requiredest')) {
      throw new ShoalError('input', 'you must specify a destination', { hint: 'use: shoal rebase -d REV' });
    }
    const selected = await selectRebase(repo, options, context);
    if (typeof selected === 'string') return nothingToDo(selected);
    const { destination, revs } = selected;
    const branch = destination === repo.workingParents()[0] ? workingBranch(repo) : changelog.read(destination).branch;
    const results = initialResults(
      changelog,
      selected,
      (rev) => !options.collapse && changelog.read(rev).branch === branch,
    );
    if (!results) return nothingToDo('nothing to rebase');
    const { keep = false, keepBranches = false } = options;
    if (!keepBranches && changelog.read(destination).closesBranch)
      status(`reopening closed branch head ${shortNode(changelog.node(destination))}`);
    if (keep) for (const rev of revs) outsideFilesMergedBy(repo, rev, 'rebase');
    else {
      refuseEmptySuccessors(repo.config);
      refuseToReplace(repo, revs, 'rebase', []);
    }

    const state = {
      originalParent: repo.workingParents()[0],
      destination,
      keep,
      keepBranches,
      collapse: options.collapse ? { outside: outsideParent(repo, selected, keepBranches) } : undefined,
      bookmark: activeBookmark(repo),
      results,
    };
    skippedChangesets(repo, state);
    await prefetchRebase(repo, state, context);
    if (options.dryRun) return (await tryRebase(repo, state, options.tool, context)) ? 'done' : 'conflicts';
    if (state.collapse) saveCollapseMessage(repo, options.message);
    writeRebaseState(repo, state);
    return proceed(repo, state, { ...options, resumes: false }, context);
  });
}

export function continueRebase(repo: Repo, options: ContinueOptions, context: Context): Promise<RebaseOutcome> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    undoOrphanedMergeState(repo);
    refuseUnresolved(repo.mergeState.read());
    const state = readRebaseState(repo);
    if (!state) throw notInProgress(repo, 'rebase');
    if (state === 'broken') {
      throw new ShoalError('state', 'cannot continue inconsistent rebase', {
        hint: 'use "shoal rebase --abort" to clear broken state',
      });
    }
    if (state.unsupported) {
      throw new ShoalError('unsupported', `shoal cannot continue a rebase with ${state.unsupported}`, {
        hint: "use 'hg rebase --continue', or 'shoal rebase --abort'",
        hgFeature: state.unsupported,
      });
    }
    await prefetchRebase(repo, state, context);
    return proceed(repo, state, { ...options, resumes: true }, context);
  });
}

export function abortRebase(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = readRebaseState(repo);
    if (!state) throw notInProgress(repo, 'rebase');
    if (state !== 'broken') await undoRebase(repo, state, context);
    clearRebaseState(repo);
    const remark = state === 'broken' ? ' (no revision is removed, only broken state is cleared)' : '';
    context.emit({ kind: 'warning', text: `rebase aborted${remark}` });
  });
}

/** Ends a rebase where it is. It must keep the originals, or be allowed to leave orphans. */
export function stopRebase(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const state = readRebaseState(repo);
    if (typeof state !== 'object') throw notInProgress(repo, 'rebase');
    if (state.collapse) throw new ShoalError('state', 'cannot stop in --collapse session');
    if (!state.keep && !evolutionAllows(repo.config, 'allowunstable'))
      throw new ShoalError('state', 'cannot remove original changesets with unrebased descendants', {
        hint: 'either enable obsmarkers to allow unstable revisions or use --keep to keep original changesets',
      });
    const [parent] = repo.workingParents();
    if ([state.destination, ...state.results.values()].includes(parent))
      await moveWorkingCopy(repo, parent, 'discard', context);
    await finishRebase(repo, state, context);
  });
}

/** A rebase overwrites the working copy, so it refuses uncommitted changes and merges. */
export async function refuseToRebase(repo: Repo, hint: string | undefined, context: Context): Promise<void> {
  const isMerging = repo.workingParents()[1] !== NULL_REV;
  if (isMerging) refuseOpenMerge(repo, hint ?? "use 'shoal commit' or 'shoal merge --abort'");
  await refuseChanges(repo, hint, context);
  refuseOpenMerge(repo);
}

export async function proceed(
  repo: Repo,
  state: RebaseState,
  options: ContinueOptions & { readonly resumes: boolean },
  context: Context,
): Promise<RebaseOutcome> {
  // An active bookmark would move with each commit.
  setActiveBookmark(repo, undefined);
  const isCollapsed = state.collapse && !options.resumes && (await collapseInMemory(repo, state, options, context));
  if (!isCollapsed && !(await replay(repo, state, options, context))) {
    context.emit({
      kind: 'warning',
      text: "unresolved conflicts (see 'shoal resolve', then 'shoal rebase --continue')",
    });
    return 'conflicts';
  }
  if (state.collapse && !isCollapsed) await commitCollapsed(repo, state, options.edit ?? false, context);
  const changes = await finishRebase(repo, state, context);
  options.onFinish?.(changes);
  return 'done';
}

function refuseEmptySuccessors(config: Config): void {
  if (config.get('rewrite.empty-successor') !== 'keep') return;
  throw new ShoalError('unsupported', 'shoal does not support rewrite.empty-successor=keep', {
    hint: 'use hg rebase',
    hgFeature: 'rewrite.empty-successor',
  });
}
