import {
  type Context,
  explainSystemError,
  isShoalError,
  NULL_NODE,
  pathToText,
  type RepoPath,
  ShoalError,
  throwIfInterrupted,
} from '@shoal/core';
import { copyToBackup, replaceWorkingFile } from '@shoal/filemerge';
import { checkoutFiles, discardStagedFiles, ensureReadable, readContents } from '@shoal/files';
import { setWorkingBranch } from '@shoal/history';
import { beginUpdate, clearIntent, declareIntent, endUpdate, type Repo } from '@shoal/repo';
import { includeTemporarily } from '@shoal/status';
import { type Dirstate, expectedStats, type FileStamp, refuseObstacles } from '@shoal/worktree';
import type { UpdateCounts } from '../counts.ts';
import { actionsOf, type MergeAction, type UpdatePlan } from '../plan/actions.ts';
import { explainAction } from '../plan/explain.ts';
import { type LocalFile, localVersion } from '../plan/local-file.ts';
import { addsParent, type UpdateRequest } from '../plan/request.ts';
import type { LocalFiles } from '../prepare/local-files.ts';
import { refuseUnwritable } from '../unwritable.ts';
import { mergeConflicts, recordConflicts } from './conflicts.ts';
import { DirstateRecorder, setParents } from './dirstate-recorder.ts';
import { runPreupdateHook, runUpdateHook } from './hooks.ts';
import { checkOutMergeInputs, outsideInputs } from './sparse-inputs.ts';

/**
 * Carries out a plan in two stages. The first runs no tool and asks nothing. It ends with the new parents written and
 * every file merge recorded as unresolved. The second merges those files, so whatever stops it leaves a merge that
 * `resolve` can finish. `conclude` may change the dirstate before its last write.
 */
export async function applyPlan(
  repo: Repo,
  local: LocalFiles,
  plan: UpdatePlan,
  request: UpdateRequest,
  context: Context,
  conclude: (unresolved: number) => void = () => {},
): Promise<UpdateCounts> {
  const { changelog } = repo.store;
  const { dirstate } = local;
  const [parent, other] = [dirstate.p1, changelog.node(request.other)];
  const steps = stepsOf(plan);
  for (const text of plan.warnings) context.emit({ kind: 'warning', text });
  await checkAndFetch(repo, local, plan, steps, request, context);

  includeTemporarily(repo, plan.temporary ?? [], 'for merging', context);
  const unedited = local.examined().filter(({ state, stats }) => state === 'leftover' || (state === 'clean' && stats));
  repo.recorder?.beforeCheckout(unedited.map(({ path }) => path));
  // A merge tool writes these itself.
  repo.recorder?.beforeWrites(steps.merges.map(([path]) => ({ path })));
  beginUpdate(repo.layout, other);
  repo.mergeState.clear();
  const recorder = new DirstateRecorder(dirstate);
  const state = { local: parent, other, labels: request.labels, conflicts: new Map(), extras: plan.extras };
  const session = { state, recorder, localRev: local.parent, tool: request.tool, actions: new Map(steps.merges) };
  await withInterruptedUpdateHint(request, async () => {
    if (request.sparse && addsParent(request)) await checkOutMergeInputs(repo, local, plan, context);
    if (addsParent(request)) dirstate.p2 = other;
    else setParents(dirstate, other, NULL_NODE, repo.manifest(request.other));
    await changeFiles(repo, local, steps, request, recorder, context);
    await recordConflicts(repo, local, steps.merges, session, context);
    if (!addsParent(request)) setWorkingBranch(repo, changelog.read(request.other).branch);
  });
  if (steps.merges.length > 0) writeNewParents(repo, dirstate);

  const counts = {
    updated: steps.gets.length + steps.modes.length + steps.moves.length,
    merged: 0,
    removed: steps.removals.length,
    unresolved: steps.merges.length,
  };
  try {
    await mergeConflicts(repo, session, counts, context);
  } finally {
    conclude(counts.unresolved);
    writeNewParents(repo, dirstate);
  }
  repo.resources.hasWritten = true;
  repo.resources.noteChange(repo, 'update');
  await runUpdateHook(repo, request, counts.unresolved, context);
  return counts;
}

/**
 * A working copy with both a second parent and `.hg/updatestate` can be neither updated nor committed. So an intent
 * covers the time between the two writes.
 */
function writeNewParents(repo: Repo, dirstate: Dirstate): void {
  const isMerge = dirstate.p2 !== NULL_NODE;
  if (isMerge) declareIntent(repo.layout, { kind: 'merge', other: dirstate.p2 });
  repo.dirstate.write(dirstate);
  endUpdate(repo.layout);
  if (isMerge) clearIntent(repo.layout);
}

type Steps = ReturnType<typeof stepsOf>;

function stepsOf(plan: UpdatePlan) {
  return {
    removals: actionsOf(plan, 'remove').map(([path]) => path),
    forgotten: actionsOf(plan, 'forget').map(([path]) => path),
    gets: actionsOf(plan, 'get'),
    moves: actionsOf(plan, 'move'),
    modes: actionsOf(plan, 'set-mode'),
    merges: actionsOf(plan, 'merge').sort(([, a], [, b]) => promptOrder(a) - promptOrder(b)),
  };
}

/** Change/delete conflicts are prompted for first, as in hg. */
function promptOrder({ local, other }: MergeAction): number {
  return !other ? 0 : !local ? 1 : 2;
}

/**
 * Makes the last checks and the last fetch, and runs the `preupdate` hook. The working copy is still unchanged
 * afterwards.
 */
async function checkAndFetch(
  repo: Repo,
  local: LocalFiles,
  plan: UpdatePlan,
  steps: Steps,
  request: UpdateRequest,
  context: Context,
): Promise<void> {
  const { gets, moves, merges, removals, forgotten } = steps;
  const inputs = request.sparse ? outsideInputs(plan, local) : [];
  const writes = [...[...gets, ...moves, ...merges].map(([path]) => path), ...inputs.map(({ path }) => path)];
  const vacated = [
    ...removals,
    ...moves.map(([, { from }]) => from),
    ...merges.flatMap(([, action]) => (action.moves && action.local) || []),
  ];
  const flagInTarget = (path: RepoPath) => {
    const action = plan.actions.get(path);
    if (action?.kind === 'get') return action.source.flag;
    return action?.kind === 'move' ? action.flag : action?.kind === 'merge' ? (action.other?.flag ?? '') : undefined;
  };
  refuseUnwritable(repo, local.dirstate.entries, writes, [...vacated, ...forgotten]);
  refuseObstacles(repo.workingCopy.view(), {
    writes,
    removals: new Set(vacated),
    flagInTarget,
    dirstate: repo.dirstate,
  });
  if (local.dirstate.entries.size > 0 || inputs.length > 0) {
    const merged = merges.flatMap(([, { base, other }]) => [base ?? [], other ?? []].flat());
    await ensureReadable(repo, [...gets.map(([, { source }]) => source), ...merged, ...inputs], context);
  } else if (!local.isBlank) {
    // A first checkout writes new files as they arrive. Files that replace existing ones are fetched now, so that no
    // wait comes between the check below and their write.
    await ensureReadable(
      repo,
      gets.flatMap(([path, { source }]) => (local.statsOf(path) ? source : [])),
      context,
    );
  }
  await runPreupdateHook(repo, request, context);
  local.refuseConcurrentWrites([...writes, ...vacated]);
  throwIfInterrupted(context.signal);
}

async function withInterruptedUpdateHint(request: UpdateRequest, change: () => Promise<void>): Promise<void> {
  try {
    await change();
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!isShoalError(error)) throw error;
    const remedy = addsParent(request) ? "'shoal update .' undoes it" : "'shoal update' finishes it";
    const hint = `the working copy is half updated; once the cause is gone, ${remedy}`;
    throw new ShoalError(error.code, error.message, { hint, cause: error });
  }
}

async function changeFiles(
  repo: Repo,
  local: LocalFiles,
  { removals, forgotten, gets, moves, modes }: Steps,
  { staged }: UpdateRequest,
  recorder: DirstateRecorder,
  context: Context,
): Promise<void> {
  const note = (verb: string, ...paths: RepoPath[]) =>
    context.emit({ kind: 'note', text: `${verb} ${paths.map(pathToText).join(' to ')}` });

  const isDebug = repo.config.get('ui.debug');
  const explain = (path: RepoPath, action: Parameters<typeof explainAction>[1]) =>
    context.emit({ kind: 'debug', text: explainAction(path, action, localVersion(local.get(path)) !== undefined) });
  for (const path of removals) {
    if (isDebug) explain(path, { kind: 'remove' });
    note('removing', path);
  }
  const isOwnFile = ({ path, stats, isOutside }: LocalFile) => (stats || !isOutside) && !local.isAlias(path);
  repo.workingCopy.remove(
    removals.filter((path) => isOwnFile(local.get(path))),
    (path) => local.get(path).stats,
  );
  for (const path of removals) recorder.removed(path);
  for (const path of forgotten) recorder.forgot(path);
  const disk = repo.workingCopy.view();
  // An interrupted update may have made the folder of a file that it never wrote.
  repo.workingCopy.removeIfFiles(
    [...local.interruptedWrites.keys()].filter((path) => !local.get(path).stats && !disk.lstat(path)),
  );

  for (const [path, { backsUp }] of gets) if (backsUp) copyToBackup(repo, path);
  const writes = gets.flatMap(([path, { source }]) =>
    source.path === path
      ? { path, node: source.node, flag: source.flag, replace: expectedStats(local.statsOf(path)) }
      : [],
  );
  for (const [path, action] of gets) {
    if (action.source.path !== path) continue;
    if (isDebug) explain(path, action);
    note('getting', path);
  }
  const onWritten = (path: RepoPath, stamp: FileStamp) => recorder.got(path, stamp);
  if (local.isBlank && !staged) discardStagedFiles(repo);
  const unwritten = local.isBlank && staged ? await staged.moveIntoPlace(writes, onWritten) : writes;
  repo.workingCopy.prepareFolders(unwritten.map(({ path }) => path));
  await checkoutFiles(repo, unwritten, context, onWritten);

  for (const [path, { from, flag }] of moves) {
    note('moving', from, path);
    replaceWorkingFile(repo, path, { contents: local.read(from), flag });
    repo.workingCopy.remove([from]);
    recorder.relocated(path, from);
    recorder.removed(from);
  }
  for (const [path, { source }] of gets) {
    if (source.path === path) continue;
    note('getting', source.path, path);
    replaceWorkingFile(repo, path, {
      contents: await readContents(repo, source, context),
      flag: source.flag,
    });
    recorder.relocated(path, source.path);
  }
  for (const [path, { flag }] of modes) {
    repo.workingCopy.setExecutable(path, flag === 'x');
    recorder.changedMode(path);
  }
}
