import { type Context, isShoalError, type Rev, ShoalError, shortNode, throwIfInterrupted, toRev } from '@shoal/core';
import { PUBLIC } from '@shoal/history';
import {
  type Entry,
  type HistoryChange,
  isStoreUnsettled,
  narrowspecHash,
  OperationLog,
  objectName,
  outsideChanges,
  outsideEntry,
  type Position,
  readState,
  saveChangesets,
} from '@shoal/oplog';
import {
  interruptedTargets,
  otherWorkingCopies,
  type Repo,
  readIntent,
  refuseUnfinished,
  runOperation,
  unfinishedOperation,
  updateWasInterrupted,
} from '@shoal/repo';
import { backUp } from '@shoal/rewrite';
import { carryOut } from './carry-out.ts';
import { type Choice, chooseEntry, type Direction, isPassedOver, subjectOf } from './choose.ts';
import { relabel } from './history/apply.ts';
import { planHistory } from './history/plan.ts';
import { missingChangesets, restoreFromBackups, restoreFromLog } from './history/restore.ts';
import { refusal } from './refusal.ts';
import { checkAndFetch } from './working/apply.ts';
import { planWorking, type WorkingPlan } from './working/plan.ts';

/** What the repository would be like. Its bookmarks, phases and markers are already so while the preview runs. */
export interface Outcome {
  readonly position: Position;
  /** Changesets that are stored, but would not be. */
  readonly without: ReadonlySet<Rev>;
}

export interface StepOptions {
  /** A direction, or the number of an entry. */
  readonly which: Direction | number;
  /** The command line, for the log. */
  readonly command: string;
  /** Overwrite edits that are in the way, after saving them in the new entry. */
  readonly force?: boolean;
  /** Is called in place of making the change. */
  readonly preview?: ((outcome: Outcome) => Promise<unknown>) | undefined;
}

type State = ReturnType<typeof readState>;

/** Takes one entry of the operation log back, and adds an entry for that. Returns false if there is none to take. */
export function step(repo: Repo, options: StepOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', isUnrecorded: true }, context, async () => {
    refuseHalfDone(repo);
    const log = new OperationLog(repo);
    const state = readState(repo, log, !options.preview);
    const entries = catchUp(repo, log, state, !options.preview);
    const choice = choose(repo, entries, options.which);
    if (!choice) return false;

    const { entry } = choice;
    const kind = entry.kind === 'undo' ? 'redo' : 'undo';
    const plan = await planStep(repo, log, choice, state, options, context).catch((error: unknown) => {
      if (!isShoalError(error, 'state')) throw error;
      const hint = error.hint ?? "'shoal oplog' lists the entries, and 'shoal undo NUMBER' takes back another one";
      throw new ShoalError('state', `cannot ${kind} ${describe(entry)}: ${error.message}`, { hint });
    });
    if (options.preview) return true;
    throwIfInterrupted(context.signal);
    const reverts = { id: entry.id, command: subjectOf(entry) };
    await carryOut(
      repo,
      log,
      {
        kind,
        command: options.command,
        reverts,
        history: plan.history,
        working: plan.working?.change,
        narrowspec: narrowspecHash(repo),
      },
      plan.working,
      context,
    );
    context.emit({ kind: 'status', text: `${kind === 'undo' ? 'undid' : 'redid'} ${describe(entry)}` });
    if (entry.kind === 'outside' && !entry.history && otherWorkingCopies(repo.layout).length > 0)
      context.emit({ kind: 'status', text: '(only in this working copy: the history is shared, and stays as it is)' });
    return true;
  });
}

function describe(entry: Entry): string {
  const subject = subjectOf(entry);
  return subject.startsWith('(hg') ? 'what hg did' : `'${subject}'`;
}

function refuseHalfDone(repo: Repo): void {
  if (!repo.config.get('shoal.oplog'))
    throw new ShoalError('state', 'the operation log is turned off', { hint: 'set shoal.oplog to yes' });
  if (readIntent(repo.layout)) refuseUnfinished(repo);
  if (isStoreUnsettled(repo))
    throw new ShoalError('state', 'abandoned transaction found', {
      hint: "run 'shoal recover' to clean up transaction",
    });
  if (interruptedTargets(repo).length > 0) throw updateWasInterrupted();
}

/** Adds an entry for what has happened since the last one, and returns a way to list them all. */
function catchUp(repo: Repo, log: OperationLog, state: State, writes: boolean): () => Iterable<Entry> {
  const outside = outsideEntry(repo, outsideChanges(repo, log.summary(), state));
  if (outside && writes) {
    log.add(outside);
    log.settle(state);
  }
  return function* () {
    if (outside && !writes) yield { ...outside, id: log.nextId(), timeMs: Date.now() };
    yield* log.entries();
  };
}

function choose(repo: Repo, entries: () => Iterable<Entry>, which: StepOptions['which']): Choice | undefined {
  const choice = chooseEntry(entries(), which);
  if (typeof which !== 'number') return choice;
  if (!choice)
    throw new ShoalError('not-found', `the operation log has no entry ${which}`, { hint: "'shoal oplog' lists them" });
  const reverter = choice.later.find(({ reverts }) => reverts?.id === which);
  if (reverter) throw new ShoalError('state', `entry ${which} has been taken back already, by entry ${reverter.id}`);
  // An operation that has stopped counts on the changesets staying as they are.
  if (unfinishedOperation(repo) && chooseEntry(entries(), 'undo')?.entry.id !== which) refuseUnfinished(repo);
  return choice;
}

interface Plan {
  readonly history: HistoryChange | undefined;
  readonly working: WorkingPlan | undefined;
}

/**
 * The plan needs the changesets that are to come back. They are added in a transaction that is never committed, so a
 * refusal or a preview leaves nothing behind.
 */
async function planStep(
  repo: Repo,
  log: OperationLog,
  { entry, later }: Choice,
  state: State,
  options: StepOptions,
  context: Context,
): Promise<Plan> {
  const { changelog } = repo.store;
  const { preview, force = false } = options;
  const [push] = entry.pushes ?? [];
  if (push) throw refusal(`what was sent to ${push.url} cannot be taken back`);
  if (entry.obstacle) throw refusal(entry.obstacle);
  if (isPassedOver(entry)) throw refusal('it may be the work of another working copy');
  refuseOtherNarrowspec(repo, entry);
  const history =
    entry.history &&
    planHistory(
      repo,
      entry.history,
      later.flatMap(({ pushes = [] }) => pushes),
      context,
    );

  using trial = history && (preview || history.added.length > 0) ? repo.store.transaction() : undefined;
  const firstRestored = changelog.length;
  if (trial && history) await restoreFromLog(repo, trial, history, log.objects, context);
  const needsBackups = history !== undefined && missingChangesets(repo, history).length > 0;
  if (trial && needsBackups) await restoreFromBackups(repo, trial, history, context);

  const keep = preview ? objectName : (contents: Buffer) => log.objects.save(contents);
  const present = { position: state.working.position, stateFiles: new Map(state.working.stateFiles) };
  const working =
    entry.working &&
    (await planWorking(repo, { ...present, entry, done: entry.working, objects: log.objects, keep, force }, context));
  const position = working?.change.position.after ?? present.position;
  const [checkedOut] = history?.removed.find(([node]) => position.parents.includes(node)) ?? [];
  if (checkedOut) throw refusal(`the working copy is at ${shortNode(checkedOut)}, which it added`);

  if (preview) {
    if (trial && history) relabel(repo, trial, history);
    const wanted = new Set(revsOf(repo, history?.added));
    const restored = Array.from({ length: changelog.length - firstRestored }, (_, index) =>
      toRev(firstRestored + index),
    );
    await preview({
      position,
      without: new Set([...revsOf(repo, history?.removed), ...restored.filter((rev) => !wanted.has(rev))]),
    });
    return { history, working };
  }
  if (working) await checkAndFetch(repo, working.steps, context);
  return { history: history && (await withBundles(repo, log, entry, history, needsBackups, context)), working };
}

/** What an entry saved, and what its undo would save, covers only the files that were tracked at the time. */
function refuseOtherNarrowspec(repo: Repo, { narrowspec, history, working }: Entry): void {
  const { before, after } = working?.position ?? {};
  const movesFiles = (working?.files?.written.length ?? 0) > 0 || before?.parents.join() !== after?.parents.join();
  const movesChangesets = history !== undefined && history.added.length + history.removed.length > 0;
  if ((movesFiles || movesChangesets) && narrowspec !== narrowspecHash(repo))
    throw refusal(
      'the clone was widened or narrowed then, or has been since',
      "go back to the earlier patterns with 'shoal tracked' first",
    );
}

/** Saves what the step will strip, and what it takes from hg's backups. */
async function withBundles(
  repo: Repo,
  log: OperationLog,
  entry: Entry,
  history: HistoryChange,
  isFromBackups: boolean,
  context: Context,
): Promise<HistoryChange> {
  const leaving = revsOf(repo, history.removed);
  const drafts = revsOf(
    repo,
    history.removed.filter(([, phase]) => phase !== PUBLIC),
  );
  // The log expires, and nothing that hg did may be lost with it.
  if (entry.kind === 'outside' && drafts.length > 0) await backUp(repo, drafts.slice(0, 1), drafts, 'undo', context);
  return {
    ...history,
    stripped: leaving.length > 0 ? [await saveChangesets(repo, log.objects, leaving)] : [],
    sources: isFromBackups
      ? [(await saveChangesets(repo, log.objects, revsOf(repo, history.added))).bundle]
      : history.sources,
  };
}

function revsOf(repo: Repo, changesets: HistoryChange['added'] = []): Rev[] {
  return changesets.map(([node]) => repo.store.changelog.rev(node)).sort((a, b) => a - b);
}
