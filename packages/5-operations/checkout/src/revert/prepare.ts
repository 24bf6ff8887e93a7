import { type Context, comparePaths, intersectionOf, type RepoPath, type Rev, shortNode, unionOf } from '@shoal/core';
import { type Matcher, matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Manifest } from '@shoal/revlog';
import { changesBetween, hasFileOrFolder, refuseOutside, type Status, sparseScope } from '@shoal/status';
import { type Dirstate, isAdded, isRemoved } from '@shoal/worktree';
import { type EditOptions, warn } from '../tracking/edit.ts';

/** In the order in which they are carried out. The first three stop tracking a file, and the others write one. */
export const REVERT_ACTIONS = ['forget', 'remove', 'drop', 'revert', 'add', 'undelete'] as const;

export interface RevertStep {
  readonly path: RepoPath;
  readonly action: (typeof REVERT_ACTIONS)[number];
  /** Whether what is on the disk may be the user's only copy. A file that was missing may be back by then. */
  readonly backup: 'always' | 'if-different' | 'never';
  readonly wasNamed: boolean;
}

interface RevertSelection {
  readonly matcher: Matcher;
  readonly show: EditOptions['show'];
}

/** What it takes to make the files that match as they are in `target`, in path order. `parent` tells what is uncommitted. */
export async function planRevert(
  repo: Repo,
  dirstate: Dirstate,
  { target, parent }: { readonly target: Rev; readonly parent: Rev },
  options: RevertSelection,
  context: Context,
): Promise<RevertStep[]> {
  const { entries } = dirstate;
  const manifest = repo.manifest(target);
  const matcher = await checkedOut(repo, dirstate, options.matcher, context);
  await refuseOutside(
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
  const [modifiedHere, removedHere] = [new Set(local.modified), new Set(local.removed)];
  const missing = new Set(changes.deleted);
  const edited = new Set([...local.modified, ...local.added]);

  const steps = new Map<RepoPath, RevertStep>();
  const plan = (path: RepoPath, action: RevertStep['action'], backup: RevertStep['backup'] = 'never') =>
    steps.set(path, { path, action, backup, wasNamed: matcher.isExact(path) });
  for (const path of [...changes.modified, ...changes.added, ...changes.deleted]) {
    if (manifest.get(path)) plan(path, 'revert', edited.has(path) || missing.has(path) ? 'always' : 'never');
    else if (isAdded(entries.get(path))) plan(path, 'forget');
    else if (missing.has(path) || (target !== parent && modifiedHere.has(path))) plan(path, 'drop', 'always');
    else plan(path, 'remove');
  }
  for (const path of changes.removed) plan(path, removedHere.has(path) ? 'undelete' : 'add', 'if-different');
  // To revert the new name of a renamed file is to bring back the old one.
  for (const path of edited) {
    const source = entries.get(path)?.copySource;
    if (!source || matcher.matches(source) || !isRemoved(entries.get(source)) || !manifest.get(source)) continue;
    steps.set(source, { path: source, action: 'undelete', backup: 'if-different', wasNamed: true });
  }

  const idle = matcher.files.filter((path) => !steps.has(path)).sort();
  explainIdle(repo, dirstate, { target, manifest, changes, idle }, options, context);
  return [...steps.values()].sort((a, b) => comparePaths(a.path, b.path));
}

/** In a sparse clone, only the files that are in the checkout or could be. */
async function checkedOut(repo: Repo, { entries }: Dirstate, matcher: Matcher, context: Context): Promise<Matcher> {
  if (!repo.isSparse) return matcher;
  const inside = unionOf(await sparseScope(repo, context), matchFiles(entries.nonNormal().map(([path]) => path)));
  return { ...matcher, ...intersectionOf(matcher, inside), always: false };
}

interface IdleNames {
  readonly target: Rev;
  readonly manifest: Manifest;
  readonly changes: Status;
  /** The named paths to which nothing will happen. */
  readonly idle: readonly RepoPath[];
}

function explainIdle(
  repo: Repo,
  { entries }: Dirstate,
  { target, manifest, changes, idle }: IdleNames,
  { matcher, show }: RevertSelection,
  context: Context,
): void {
  const disk = repo.workingCopy.view();
  const isFile = (path: RepoPath) => entries.has(path) || disk.visibleFile(path) !== undefined;
  const hasFilesBelow = (path: RepoPath) =>
    !entries.keys(path).next().done || changes.unknown.some((file) => file.startsWith(`${path}/`));
  for (const path of idle) {
    if (isFile(path) || hasFileOrFolder(manifest, path) || hasFilesBelow(path)) continue;
    warn(context, `${show(path)}: no such file in rev ${shortNode(repo.store.changelog.node(target))}`);
  }
  for (const path of idle.filter(isFile).filter(matcher.matches)) {
    warn(context, `${entries.has(path) ? 'no changes needed to' : 'file not managed:'} ${show(path)}`);
  }
}
