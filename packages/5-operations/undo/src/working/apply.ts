import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { refuseUnwritable } from '@shoal/checkout';
import {
  type Context,
  ignoringIoErrors,
  pathToText,
  type RepoPath,
  removeDurably,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { checkoutFiles, ensureReadable, readContents } from '@shoal/files';
import { setActiveBookmark, setWorkingBranch } from '@shoal/history';
import { areSameParents, type FileChanges, isMergeState, type ObjectFolder, type WorkingChange } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import { setTemporaryFiles, temporaryFiles } from '@shoal/status';
import {
  expectedStats,
  type FileStamp,
  normalEntry,
  refuseObstacles,
  setCopySource,
  setTracking,
} from '@shoal/worktree';
import { examineFiles, type FileStep } from './examine.ts';
import type { WorkingPlan } from './plan.ts';
import { differingPaths, Side } from './sides.ts';

function sortSteps(steps: readonly FileStep[]) {
  return {
    removals: steps.flatMap(({ path, wanted }) => (wanted.kind === 'absent' ? path : [])),
    writes: steps.flatMap(({ path, wanted }) => (wanted.kind === 'absent' ? [] : path)),
    revisions: steps.flatMap(({ wanted, stats }) =>
      wanted.kind === 'revision' ? { ...wanted.file, replace: expectedStats(stats) } : [],
    ),
  };
}

/** The last refusals and the one fetch, while nothing has changed yet. */
export async function checkAndFetch(repo: Repo, steps: readonly FileStep[], context: Context): Promise<void> {
  const { removals, writes, revisions } = sortSteps(steps);
  refuseUnwritable(repo, repo.dirstate.read().entries, writes, removals);
  refuseObstacles(repo.workingCopy.view(), {
    writes,
    removals: new Set(removals),
    flagInTarget: () => undefined,
    dirstate: repo.dirstate,
  });
  await ensureReadable(repo, revisions, context);
}

export async function applyWorking(
  repo: Repo,
  { change, steps }: WorkingPlan,
  objects: ObjectFolder,
  context: Context,
): Promise<void> {
  const { before, after } = change.position;
  if (change.files) {
    const stamps = await writeFiles(repo, steps, objects, context);
    await writeDirstate(
      repo,
      change.files,
      [new Side(repo, before.parents), new Side(repo, after.parents)],
      stamps,
      context,
    );
    repo.resources.noteChange(repo, 'update');
  }
  setWorkingBranch(repo, after.branch);
  if (before.bookmark !== after.bookmark) setActiveBookmark(repo, after.bookmark);
  for (const { name, after: wanted } of change.stateFiles) {
    const file = join(repo.layout.hg, name);
    if (!wanted) removeDurably(file);
    else {
      fs.mkdirSync(dirname(file), { recursive: true });
      writeAtomically(file, savedContents(objects, wanted.object));
      fs.utimesSync(file, new Date(), wanted.mtimeMs / 1000);
    }
  }
  if (change.stateFiles.some(({ name }) => isMergeState(name)))
    ignoringIoErrors(() => fs.rmdirSync(join(repo.layout.hg, 'merge')));
}

/** What is left to do after a kill. `undefined` if the working copy has been taken elsewhere meanwhile. */
export async function resumeWorking(
  repo: Repo,
  change: WorkingChange,
  objects: ObjectFolder,
  context: Context,
): Promise<WorkingPlan | undefined> {
  const { before, after } = change.position;
  const parents = repo.dirstate.parents();
  if (!change.files) return { change, steps: [] };
  if (!areSameParents(parents, before.parents))
    return areSameParents(parents, after.parents) ? { change: { ...change, files: undefined }, steps: [] } : undefined;
  const steps: FileStep[] = [];
  for (const step of await examineFiles(
    repo,
    change.files,
    [new Side(repo, before.parents), new Side(repo, after.parents)],
    context,
  )) {
    // A file that is gone already may have left its folder behind.
    if (step.found === 'wanted' && repo.workingCopy.view().lstat(step.path)) continue;
    if (step.found === 'expected' || (await isPartlyWritten(repo, step, objects, context))) steps.push(step);
    else
      context.emit({ kind: 'warning', text: `warning: leaving '${pathToText(step.path)}', which has changed since` });
  }
  await checkAndFetch(repo, steps, context);
  return { change, steps };
}

async function isPartlyWritten(
  repo: Repo,
  { path, stats, wanted }: FileStep,
  objects: ObjectFolder,
  context: Context,
): Promise<boolean> {
  if (!stats) return true;
  const whole =
    wanted.kind === 'revision'
      ? await readContents(repo, wanted.file, context)
      : wanted.kind === 'contents'
        ? objects.read(wanted.object)
        : undefined;
  return whole?.subarray(0, stats.size).equals(repo.workingCopy.view().read(path, stats)) ?? false;
}

async function writeFiles(
  repo: Repo,
  steps: readonly FileStep[],
  objects: ObjectFolder,
  context: Context,
): Promise<Map<RepoPath, FileStamp>> {
  const { workingCopy } = repo;
  const { removals, writes, revisions } = sortSteps(steps);
  const examined = new Map(steps.map(({ path, stats }) => [path, stats]));
  const stamps = new Map<RepoPath, FileStamp>();
  workingCopy.removeIfFiles(removals, (path) => examined.get(path));
  workingCopy.prepareFolders(writes);
  await checkoutFiles(repo, revisions, context, (path, stamp) => stamps.set(path, stamp));
  for (const { path, wanted, stats } of steps) {
    if (wanted.kind === 'contents')
      workingCopy.write(
        { path, flag: wanted.flag, replace: expectedStats(stats) },
        savedContents(objects, wanted.object),
      );
  }
  return stamps;
}

/** A file that was not written gets no stamp, so status compares it with its new parent. */
async function writeDirstate(
  repo: Repo,
  { written, versions, marks }: FileChanges,
  [from, to]: readonly [Side, Side],
  stamps: ReadonlyMap<RepoPath, FileStamp>,
  context: Context,
): Promise<void> {
  const dirstate = repo.dirstate.read();
  const { entries } = dirstate;
  const [scope, disk] = [await to.scope(context), repo.workingCopy.view()];
  const [wasWritten, uncommitted] = [new Set(written), new Set(versions.after.map(([path]) => path))];
  const paths = new Set([
    ...differingPaths(from, to),
    ...written,
    ...[...marks.before, ...marks.after].map(({ path }) => path),
  ]);
  for (const path of paths) {
    const isCheckedOut = scope.matches(path) || ((entries.has(path) || wasWritten.has(path)) && disk.file(path));
    if (isCheckedOut && to.first.get(path))
      entries.set(path, normalEntry(uncommitted.has(path) ? undefined : stamps.get(path)));
    else entries.delete(path);
  }
  for (const mark of marks.after) {
    setTracking(entries, mark.path, mark);
    setCopySource(entries, mark.path, mark.copySource);
  }
  [dirstate.p1, dirstate.p2] = to.parents;
  if (repo.isSparse) {
    const temporary = [...temporaryFiles(repo.layout), ...paths].filter(
      (path) => entries.has(path) && !scope.matches(path),
    );
    setTemporaryFiles(repo.layout, temporary);
  }
  repo.dirstate.write(dirstate);
}

function savedContents(objects: ObjectFolder, name: string): Buffer {
  const contents = objects.read(name);
  if (!contents) throw new ShoalError('corrupt', `${objects.fileOf(name)} is missing or damaged`);
  return contents;
}
