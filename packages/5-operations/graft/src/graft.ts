import {
  changedPaths,
  dropSecondParent,
  graft,
  moveWorkingCopy,
  refuseUncommitted,
  undoOrphanedMergeState,
} from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError, withHint } from '@shoal/core';
import { commitDate, defaultUser, normalizeUser, refuseUnrecovered } from '@shoal/history';
import { LogContext } from '@shoal/inspect';
import { interruptedTargets, notInProgress, type Repo, refuseUnresolved, runOperation } from '@shoal/repo';
import { commitWorkingCopy, refuseSubrepos } from '@shoal/rewrite';
import { selectRevision, selectRevisions } from '@shoal/select';
import { prefetchRebase } from '@shoal/stack';
import { nameOf, withoutDuplicates } from './select.ts';
import {
  clearGraftState,
  type GraftSettings,
  type GraftState,
  readGraftState,
  withoutCommittedStep,
  writeGraftState,
} from './state.ts';

export interface ContinueGraftOptions extends GraftSettings {
  readonly tool?: string | undefined;
  /** Open the editor on each message. */
  readonly edit?: boolean | undefined;
  readonly currentUser?: boolean | undefined;
  /** Without this or `date`, `rewrite.update-timestamp` decides. */
  readonly currentDate?: boolean | undefined;
  /** Only name the changesets. */
  readonly dryRun?: boolean | undefined;
}

export interface GraftOptions extends ContinueGraftOptions {
  /** Revsets. The changesets are grafted in their order. */
  readonly revs: readonly string[];
  /** Graft even what the working copy's history has already. */
  readonly force?: boolean | undefined;
}

/** After `conflicts` the graft waits for `continueGraft`, `stopGraft` or `abortGraft`. */
export type GraftOutcome = 'done' | 'all-skipped' | 'conflicts';

const LABELS = ['local', 'graft', 'parent of graft'] as const;
const WAY_ON = "use 'shoal graft --continue' to go on, or 'shoal graft --abort' to undo the graft";

/** Commits copies of changesets on top of the working copy's parent. */
export function graftChangesets(repo: Repo, options: GraftOptions, context: Context): Promise<GraftOutcome> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const settings = settingsOf(repo, options, context);
    refuseUnrecovered(repo);
    refuseSubrepos(repo.dirstate.read());
    await refuseUncommitted(repo, context);
    let revs = await selectRevisions(repo, options.revs, context);
    if (revs.includes(NULL_REV) && (options.force || options.base))
      throw new ShoalError('input', 'cannot graft the null revision');
    let base: Rev | undefined;
    if (options.base === undefined) {
      const merges = revs.filter((rev) => changelog.parents(rev)[1] !== NULL_REV);
      for (const rev of merges) context.emit({ kind: 'warning', text: `skipping ungraftable merge revision ${rev}` });
      revs = revs.filter((rev) => !merges.includes(rev));
      if (!options.force) revs = withoutDuplicates(repo, revs, context);
    } else {
      base = await selectRevision(repo, options.base, context);
      if (revs.length > 1) throw new ShoalError('input', 'only one revision allowed with --base');
    }
    if (revs.length === 0) return 'all-skipped';
    const state = {
      ...settings,
      base: base === undefined ? undefined : changelog.node(base),
      nodes: revs.map((rev) => changelog.node(rev)),
      made: [],
    };
    return graftEach(repo, state, { ...options, resumes: false }, context);
  });
}

export function continueGraft(repo: Repo, options: ContinueGraftOptions, context: Context): Promise<GraftOutcome> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    refuseUnrecovered(repo);
    const stored = readGraftState(repo);
    if (!stored) throw notInProgress(repo, 'graft');
    const given = settingsOf(repo, options, context);
    const state = {
      ...withoutCommittedStep(repo, stored),
      user: stored.user ?? given.user,
      date: stored.date ?? given.date,
      log: stored.log || given.log,
      noCommit: stored.noCommit || given.noCommit,
    };
    return graftEach(repo, state, { ...options, resumes: true }, context);
  });
}

/** A bad user or date fails here, before the first merge. */
function settingsOf({ config }: Repo, options: ContinueGraftOptions, context: Context): GraftSettings {
  const { log, noCommit, currentUser, currentDate = !options.date && config.get('rewrite.update-timestamp') } = options;
  const user = currentUser ? defaultUser(config, context) : options.user;
  if (user !== undefined) normalizeUser(user);
  const { seconds, offset } = commitDate(config, currentDate ? 'now' : options.date);
  return { log, noCommit, user, date: currentDate ? `${seconds} ${offset}` : options.date };
}

async function graftEach(
  repo: Repo,
  start: GraftState,
  options: ContinueGraftOptions & { readonly resumes: boolean },
  context: Context,
): Promise<GraftOutcome> {
  const { changelog } = repo.store;
  const revs = start.nodes.map((node) => changelog.rev(node));
  const base = start.base === undefined ? undefined : await selectRevision(repo, start.base, context);
  const [destination] = repo.workingParents();
  // With a base there is one merge, which plans its own fetch.
  if (!options.dryRun && base === undefined) {
    const results = new Map(revs.map((rev) => [rev, undefined]));
    await prefetchRebase(repo, { destination, originalParent: destination, results }, context);
  }
  const titles = await titlesOf(repo, revs, context);
  let state = start;
  for (const [index, rev] of revs.entries()) {
    context.emit({ kind: 'status', text: `grafting ${titles[index]}` });
    if (options.dryRun) continue;
    const isMerged = options.resumes && index === 0 && (await holdsMerge(repo, state, context));
    if (isMerged) refuseUnresolved(repo.mergeState.read());
    state = { ...state, nodes: start.nodes.slice(index), begunOn: repo.dirstate.parents()[0] };
    const dirstateBefore = repo.dirstate.version();
    try {
      writeGraftState(repo, state);
      const merge = { rev, base, ...(base !== undefined && { copiesSince: base }), labels: LABELS, tool: options.tool };
      if (!isMerged && (await graft(repo, merge, context)).unresolved > 0) {
        writeGraftState(repo, { ...state, begunOn: undefined });
        return 'conflicts';
      }
      const added = state.noCommit ? undefined : await commitGrafted(repo, rev, state, options.edit, context);
      if (added !== undefined) state = { ...state, made: state.made && [...state.made, changelog.node(added)] };
    } catch (error) {
      const isUntouched = repo.dirstate.version() === dirstateBefore && interruptedTargets(repo).length === 0;
      if (options.resumes || index > 0 || !isUntouched) throw withHint(error, WAY_ON);
      clearGraftState(repo);
      throw error;
    }
  }
  if (!options.dryRun) clearGraftState(repo);
  return 'done';
}

/** Whether the working copy holds the merge of the first changeset. A merge that stopped halfway is undone. */
async function holdsMerge(repo: Repo, state: GraftState, context: Context): Promise<boolean> {
  if (state.begunOn === undefined) return true;
  undoOrphanedMergeState(repo);
  if (interruptedTargets(repo).length > 0) {
    await moveWorkingCopy(repo, repo.workingParents()[0], 'keep', context);
    return false;
  }
  const isMerged =
    repo.mergeState.read()?.other === state.nodes[0] ||
    // Without commits, the changes may be those of an earlier step. Merging them in twice does no harm.
    (!state.noCommit && (await changedPaths(repo, context)).length > 0);
  dropSecondParent(repo);
  return isMerged;
}

/** This runs before the first commit, so that `tip` is where the user last saw it. */
function titlesOf(repo: Repo, revs: readonly Rev[], context: Context): Promise<string[]> {
  const log = new LogContext(repo, context);
  const titleOf = (rev: Rev) => {
    const names = [...log.tagNames(rev), ...log.bookmarks(rev)].join(' ');
    const [summary] = log.changeset(rev).description.split('\n', 1);
    return `${nameOf(repo, rev)} "${summary}"${names && ` (${names})`}`;
  };
  return log.fetchQueue.evaluate(() => revs.map(titleOf));
}

async function commitGrafted(
  repo: Repo,
  rev: Rev,
  settings: GraftSettings,
  edit: boolean | undefined,
  context: Context,
): Promise<Rev | undefined> {
  const node = repo.store.changelog.node(rev);
  const { user, date, description, extra } = repo.store.changelog.read(rev);
  const source = extra.get('source');
  const commit = {
    message: settings.log ? `${description}\n(grafted from ${node})` : description,
    edit,
    purpose: 'graft',
    user: settings.user ?? user,
    date: settings.date ? commitDate(repo.config, settings.date) : date,
    extra: new Map(Object.entries(source ? { source, 'intermediate-source': node } : { source: node })),
  };
  const added = await commitWorkingCopy(repo, commit, context);
  if (added === undefined)
    context.emit({ kind: 'warning', text: `note: graft of ${nameOf(repo, rev)} created no changes to commit` });
  return added;
}
