import { type Context, checkpoint, describeError, isSystemError, type RepoPath } from '@shoal/core';
import { type Repo, runOperation } from '@shoal/repo';
import { refuseOutsideSparse, trackedPaths } from '@shoal/status';
import {
  type DirstateEntries,
  isAdded,
  isTracked,
  refuseLinkOrNestedRepo,
  setCopySource,
  track,
  untrack,
  type WorkingCopy,
} from '@shoal/worktree';
import { checkName, refuseClashes } from './check-names.ts';
import { type CopyOptions, type PlannedCopy, planCopies } from './copy-plan.ts';
import { editDirstate, editSelection, reportFile, type SelectionOptions, warn } from './edit.ts';

/** Copies or moves files, and records the copies. Returns false if any file was skipped. */
export function copy(repo: Repo, options: CopyOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'working-copy' }, context, () =>
    editDirstate(repo, options, ({ entries }) => copyFiles(repo, entries, options, context)),
  );
}

async function copyFiles(
  repo: Repo,
  entries: DirstateEntries,
  options: CopyOptions,
  context: Context,
): Promise<boolean> {
  const { show, move, after, dryRun } = options;
  const copies = await planCopies(repo, entries, options, context);
  await refuseOutsideSparse(
    repo,
    copies.flatMap(({ to }) => (entries.has(to) ? [] : to)),
    context,
  );
  const before = repo.workingCopy.view();
  for (const { to } of copies) {
    refuseLinkOrNestedRepo(before, to);
    checkName(repo.config, to, context);
  }
  refuseClashes(
    entries,
    copies.flatMap(({ to }) => (before.isFolder(to) ? [] : to)),
  );

  await using _signals = context.catchSignals?.();
  const done = new Map<RepoPath, RepoPath>();
  for (const each of copies) {
    await checkpoint(context.signal);
    const { from, to, wasNamed, isRespelling } = each;
    const earlierSource = done.get(to);
    const problem = earlierSource
      ? `${show(to)}: not overwriting - ${show(from)} collides with ${show(earlierSource)}`
      : (reasonToSkip(repo, entries, each, options) ??
        (after || dryRun ? undefined : copyOnDisk(repo.workingCopy, each, options, context)));
    if (problem) {
      warn(context, problem);
      continue;
    }
    reportFile(context, wasNamed, `${move ? 'moving' : 'copying'} ${show(from)} to ${show(to)}`);
    done.set(to, from);
    recordCopy(repo, entries, each, options, context);
    if (move && !after && !dryRun && !isRespelling) repo.workingCopy.removeIfFiles([from]);
    if (move) untrack(entries, from);
  }
  return done.size === copies.length;
}

/** Clears the copy source of the files that match. They stay tracked. */
export function forgetCopies(repo: Repo, options: SelectionOptions, context: Context): Promise<void> {
  const { show } = options;
  return editSelection(repo, options, context, async ({ entries }, matcher) => {
    for (const path of trackedPaths(entries, matcher)) {
      if (entries.get(path)?.copySource) setCopySource(entries, path, undefined);
      else if (matcher.isExact(path))
        warn(context, `${show(path)}: not unmarking as copy - file is not marked as copied`);
    }
  });
}

function reasonToSkip(
  repo: Repo,
  entries: DirstateEntries,
  { from, to, isRespelling }: PlannedCopy,
  options: CopyOptions,
): string | undefined {
  const { show, move, after, force } = options;
  if (isRespelling) return move ? undefined : `${show(to)}: can't copy - same file`;
  const [command, noun] = move ? ['rename', 'move'] : ['copy', 'copy'];
  const disk = repo.workingCopy.view();
  const target = disk.lstat(to);
  const isCommitted = isTracked(entries.get(to)) && !isAdded(entries.get(to));
  if (!force && isCommitted && (after || target)) {
    const hint = `'shoal ${command} ${after ? '--after ' : ''}--force' to replace the file by recording a ${command}`;
    return `${show(to)}: not overwriting - file already committed\n(${hint})`;
  }
  if (!force && !after && target) {
    return `${show(to)}: not overwriting - file exists\n('shoal ${command} --after' to record the ${command})`;
  }
  if (after) return target ? undefined : `${show(from)}: not recording ${noun} - ${show(to)} does not exist`;
  // A file system may fold more than case and form, and to replace a file with itself would destroy it.
  const isSameFile = from === to || (target?.nlink === 1 && target.ino === disk.file(from)?.ino);
  return isSameFile ? `${show(to)}: can't copy - same file` : undefined;
}

/**
 * Copies or moves one file on the disk, and returns a message if that fails. As in hg, a missing source is only a
 * warning.
 */
function copyOnDisk(
  workingCopy: WorkingCopy,
  { from, to, isRespelling }: PlannedCopy,
  { show, move }: CopyOptions,
  context: Context,
): string | undefined {
  try {
    if (!workingCopy.view().file(from)) warn(context, `${show(from)}: deleted in working directory`);
    else if (isRespelling) workingCopy.respell(from, to);
    else workingCopy.copy(from, to, move ? 'move' : 'copy');
    return undefined;
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return `${show(from)}: cannot copy - ${describeError(error)}`;
  }
}

/**
 * Records a copy in the dirstate. A copy of a copy gets the original as its source, and a file that moves back to its
 * source is not a copy.
 */
function recordCopy(
  repo: Repo,
  entries: DirstateEntries,
  { from, to }: PlannedCopy,
  options: CopyOptions,
  context: Context,
): void {
  const { show, dryRun } = options;
  const source = entries.get(from);
  const origin = source?.copySource ?? from;
  const isUncommitted = isAdded(source) && origin === from;
  if (isUncommitted && !repo.config.get('ui.quiet')) {
    warn(context, `${show(from)} has not been committed yet, so no copy data will be stored for ${show(to)}.`);
  }
  if (dryRun) return;
  if (repo.workingCopy.view().file(to)) {
    track(entries, to);
    if (!isUncommitted) setCopySource(entries, to, origin);
  } else warn(context, `${show(to)} does not exist!`);
}
