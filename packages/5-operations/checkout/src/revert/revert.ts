import { type Context, NULL_REV, type RepoPath, ShoalError } from '@shoal/core';
import { moveToBackup, prepareBackup } from '@shoal/filemerge';
import { checkoutFiles, ensureReadable, isOnDisk, peekFiles } from '@shoal/files';
import { pathCopies } from '@shoal/history';
import { writeText } from '@shoal/hunks';
import { matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { sparseScope } from '@shoal/status';
import {
  auditPath,
  expectedStats,
  FoldMap,
  refuseCollisions,
  refuseObstacles,
  StatSnapshot,
  setCopySource,
  track,
  untrack,
} from '@shoal/worktree';
import { editSelection, reportFile, type SelectionOptions } from '../tracking/edit.ts';
import { chooseReverts, type PartialRevert } from './interactive.ts';
import { REVERT_ACTIONS, type RevertStep } from './plan.ts';
import { prepareRevert } from './prepare.ts';
import { hintForNoFiles, revertTarget } from './target.ts';

export interface RevertOptions extends SelectionOptions {
  /** A revset. With neither this nor `date`, the working copy's parent. */
  readonly rev?: string | undefined;
  /** Take the last revision of this date. */
  readonly date?: string | undefined;
  /** Whether to go ahead with no pattern, which reverts every file. */
  readonly all: boolean;
  /** Whether uncommitted contents are kept as `.orig` files. */
  readonly backups: boolean;
  /** Ask about each file and hunk. */
  readonly interactive?: boolean;
}

const PARTICIPLES = {
  forget: 'forgetting',
  remove: 'removing',
  drop: 'removing',
  revert: 'reverting',
  add: 'adding',
  undelete: 'undeleting',
};

/** Makes the files that match as they are in a revision, without changing the working copy's parents. */
export function revert(repo: Repo, options: RevertOptions, context: Context): Promise<void> {
  const { show } = options;
  const report = ({ path, action, wasNamed }: RevertStep) =>
    reportFile(context, wasNamed, `${PARTICIPLES[action]} ${show(path)}`);

  return editSelection(repo, options, context, async (dirstate, matcher) => {
    const target = await revertTarget(repo, options.date, options.rev, context);
    const { patterns = [], include = [], exclude = [] } = options.patterns;
    if (!options.all && !options.interactive && patterns.length + include.length + exclude.length === 0)
      throw new ShoalError('input', 'no files or directories specified', {
        hint: await hintForNoFiles(repo, target, context),
      });
    const { entries } = dirstate;
    const [p1, p2] = repo.workingParents();
    const parent = target === p2 && p2 !== NULL_REV ? p2 : p1;
    const manifest = repo.manifest(target);
    // These files get no backup if they are clean, so their stats are taken before the status that decides that.
    const differing = [...repo.manifest(p1).diff(manifest, matcher)].map(({ path }) => path);
    const before = new StatSnapshot(repo.workingCopy, differing);
    const planned = await prepareRevert(repo, dirstate, { target, parent }, { matcher, show }, context);
    if (options.dryRun) return planned.forEach(report);
    if (options.interactive) before.add(planned.map(({ path }) => path));
    const { steps, partial } = options.interactive
      ? await chooseReverts(repo, planned, { target, matcher, show, report }, context)
      : { steps: planned, partial: [] };
    const edited = partial.map(({ path }) => path);

    const files = steps.flatMap(({ path }) => manifest.get(path) ?? []);
    const writes = files.map(({ path }) => path);
    const removals = steps.flatMap(({ path, action }) => (action === 'remove' || action === 'drop' ? path : []));
    for (const { path } of steps) auditPath(path);
    before.add([...writes, ...removals]);
    const flagInTarget = (path: RepoPath) => manifest.get(path)?.flag;
    refuseObstacles(repo.workingCopy.view(), {
      writes,
      removals: new Set(removals),
      flagInTarget,
      dirstate: repo.dirstate,
    });
    refuseCollisions(
      repo.workingCopy.view(),
      entries,
      writes,
      steps.flatMap(({ path }) => (manifest.get(path) ? [] : path)),
    );
    await ensureReadable(repo, files, context);
    const copies = await pathCopies(
      repo,
      parent,
      target,
      matchFiles([...writes, ...edited]),
      context,
      await sparseScope(repo, context),
    );

    const kept = options.backups ? await filesToBackUp(repo, steps, files, removals, context) : [];
    before.refuseWrites('revert', [...writes, ...removals, ...edited]);
    for (const path of kept) moveToBackup(repo, path, show, context);
    if (!options.interactive)
      for (const action of REVERT_ACTIONS) steps.filter((step) => step.action === action).forEach(report);
    for (const file of partial) {
      revertPartly(repo, file, options.backups);
      track(entries, file.path);
      if (copies.has(file.path)) setCopySource(entries, file.path, copies.get(file.path));
    }
    repo.workingCopy.removeIfFiles(removals, before.get);
    for (const { path } of steps) if (!manifest.get(path)) untrack(entries, path);
    repo.workingCopy.prepareFolders(writes);
    await checkoutFiles(
      repo,
      files.map((file) => ({ ...file, replace: expectedStats(before.get(file.path)) })),
      context,
      (path) => {
        track(entries, path);
        if (p2 === NULL_REV || copies.has(path)) setCopySource(entries, path, copies.get(path));
      },
    );
  });
}

function revertPartly(repo: Repo, { path, flag, contents, needsBackup }: PartialRevert, backups: boolean): void {
  if (backups && needsBackup) repo.workingCopy.copy(path, prepareBackup(repo, path), 'copy');
  const disk = repo.workingCopy.view();
  const stats = disk.file(path);
  if (stats) writeText(repo, { path, flag, replace: true }, contents ?? disk.read(path, stats));
}

async function filesToBackUp(
  repo: Repo,
  steps: readonly RevertStep[],
  files: readonly ManifestEntry[],
  removals: readonly RepoPath[],
  context: Context,
): Promise<RepoPath[]> {
  const disk = repo.workingCopy.view();
  const onDisk = (backup: RevertStep['backup']) =>
    steps.flatMap((step) => (step.backup === backup && disk.file(step.path) ? step.path : []));
  const paths = onDisk('always');
  // A file that is also removed under another spelling is backed up, if need be, by the step that removes it.
  const removed = new FoldMap(repo.workingCopy.view(), () => removals);
  const toCompare = new Set(onDisk('if-different').filter((path) => removed.aliasOf(path) === undefined));
  for await (const [{ path }, contents] of peekFiles(
    repo,
    files.filter(({ path }) => toCompare.has(path)),
    context,
  )) {
    const stats = disk.file(path);
    if (stats && !(await isOnDisk(disk, path, stats, contents, context))) paths.push(path);
  }
  return paths.sort();
}
