import { type Context, intersectionOf, type RepoPath, type Rev, unionOf } from '@shoal/core';
import { type Matcher, matchFiles } from '@shoal/match';
import { describeAbsence, type Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { changesBetween, hasFileOrFolder, refuseOutsideSparse, type StatusResult, sparseScope } from '@shoal/status';
import type { Dirstate } from '@shoal/worktree';
import { type EditOptions, warn } from '../tracking/edit.ts';
import { planRevert, type RevertStep } from './plan.ts';

interface RevertSelection {
  readonly matcher: Matcher;
  readonly show: EditOptions['show'];
}

/**
 * Gathers the planner's inputs and plans the revert. Warns of named files that need no step. Uncommitted changes are
 * those since `parent`.
 */
export async function prepareRevert(
  repo: Repo,
  dirstate: Dirstate,
  { target, parent }: { readonly target: Rev; readonly parent: Rev },
  options: RevertSelection,
  context: Context,
): Promise<RevertStep[]> {
  const { entries } = dirstate;
  const manifest = repo.manifest(target);
  const matcher = await narrowToSparse(repo, dirstate, options.matcher, context);
  await refuseOutsideSparse(
    repo,
    matcher.files.filter((path) => !entries.has(path) && manifest.get(path)),
    context,
  );
  const unknown = matcher.files.some((path) => !entries.has(path) && !hasFileOrFolder(manifest, path));
  const changes = await changesBetween(repo, target, 'working', matcher, context, { dirstate, unknown, scan: true });
  const local =
    target === parent
      ? changes
      : await changesBetween(repo, parent, 'working', matcher, context, { dirstate, scan: true });
  const steps = planRevert({ entries, manifest, matcher, changes, local, isParent: target === parent });
  const planned = new Set(steps.map(({ path }) => path));
  const unaffected = matcher.files.filter((path) => !planned.has(path)).sort();
  warnOfUnaffected(repo, dirstate, { target, manifest, changes, unaffected }, options, context);
  return steps;
}

/** In a sparse clone, narrows `matcher` to the files that the rules include or whose entry is not normal. */
async function narrowToSparse(repo: Repo, { entries }: Dirstate, matcher: Matcher, context: Context): Promise<Matcher> {
  if (!repo.isSparse) return matcher;
  const inside = unionOf(await sparseScope(repo, context), matchFiles(entries.nonNormal().map(([path]) => path)));
  return { ...matcher, ...intersectionOf(matcher, inside), always: false };
}

interface UnaffectedNames {
  readonly target: Rev;
  readonly manifest: Manifest;
  readonly changes: StatusResult;
  /** The named paths to which nothing will happen. */
  readonly unaffected: readonly RepoPath[];
}

function warnOfUnaffected(
  repo: Repo,
  { entries }: Dirstate,
  { target, manifest, changes, unaffected }: UnaffectedNames,
  { matcher, show }: RevertSelection,
  context: Context,
): void {
  const disk = repo.workingCopy.view();
  const isFile = (path: RepoPath) => entries.has(path) || disk.visibleFile(path) !== undefined;
  const hasFilesBelow = (path: RepoPath) =>
    !entries.keys(path).next().done || changes.unknown.some((file) => file.startsWith(`${path}/`));
  for (const path of unaffected) {
    if (isFile(path) || hasFileOrFolder(manifest, path) || hasFilesBelow(path)) continue;
    warn(context, `${show(path)}: ${describeAbsence(repo, path, target)}`);
  }
  for (const path of unaffected.filter(isFile).filter(matcher.matches)) {
    warn(context, `${entries.has(path) ? 'no changes needed to' : 'file not managed:'} ${show(path)}`);
  }
}
