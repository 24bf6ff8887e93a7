import {
  type Context,
  describeError,
  ifExists,
  isSystemError,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  ShoalError,
} from '@shoal/core';
import { IgnoreMatcher, type Matcher } from '@shoal/match';
import { type Repo, runOperation } from '@shoal/repo';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { ignorePatterns, sparseScope, statusByStat } from '@shoal/status';
import { StatSnapshot } from '@shoal/worktree';
import { warn, warnOfBadPaths } from './edit.ts';

export interface PurgeOptions {
  readonly patterns: FilePatterns;
  readonly unknown: boolean;
  readonly ignored: boolean;
  readonly files: boolean;
  readonly emptyFolders: boolean;
  readonly dryRun: boolean;
  readonly stopOnError: boolean;
  /** Asks the user the given question. It is called only if there is something to delete. */
  readonly confirm: ((question: string) => boolean) | undefined;
}

/** Deletes untracked files, and then empty folders. Returns their paths. */
export function purge(repo: Repo, options: PurgeOptions, context: Context): Promise<RepoPath[]> {
  const run = () => deleteUntracked(repo, options, context);
  return options.dryRun ? run() : runOperation(repo, { locks: 'working-copy' }, context, run);
}

async function deleteUntracked(repo: Repo, options: PurgeOptions, context: Context): Promise<RepoPath[]> {
  const { workingCopy } = repo;
  const { dryRun } = options;
  const matcher = await selectWorkingFiles(repo, options.patterns, context);
  const { unknown, ignored, bad } = await statusByStat(repo, repo.dirstate.read(), matcher, options, context);
  warnOfBadPaths(context, bad, pathToText);
  const folders = options.emptyFolders ? await foldersToConsider(repo, matcher, options, context) : [];
  const unreadable = new Set(bad.map(({ path }) => path));
  const isEmpty = (folder: RepoPath) =>
    !unreadable.has(folder) && ifExists(() => workingCopy.view().list(folder))?.length === 0;

  const toDelete = new Set(options.files ? [...unknown, ...ignored].sort() : []);
  if (options.confirm) {
    const what = describeFiles(unknown.length, ignored.length) ?? describeFolders(folders.filter(isEmpty).length);
    if (what === undefined) return [];
    const before = new StatSnapshot(workingCopy, dryRun ? [] : toDelete);
    if (!options.confirm(`permanently delete ${what}?`)) throw new ShoalError('input', 'removal cancelled');
    for (const path of before.written()) {
      warn(context, `not removing ${pathToText(path)}: file changed after the question was asked`);
      toDelete.delete(path);
    }
  }

  const purged: RepoPath[] = [];
  const erase = (path: RepoPath, kind: 'file' | 'directory'): void => {
    purged.push(path);
    if (dryRun) return;
    context.emit({ kind: 'note', text: `removing ${kind} ${pathToText(path)}` });
    try {
      workingCopy.removeOne(path, kind);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      const problem = `${pathToText(path)} cannot be removed`;
      if (options.stopOnError) throw new ShoalError('io', problem, { hint: describeError(error), cause: error });
      warn(context, `warning: ${problem}`);
    }
  };
  for (const path of toDelete) erase(path, 'file');
  for (const folder of folders) if (isEmpty(folder)) erase(folder, 'directory');
  return purged;
}

/** The folders that purge removes if they are empty. Each comes before its parent. */
async function foldersToConsider(
  repo: Repo,
  matcher: Matcher,
  { ignored }: PurgeOptions,
  context: Context,
): Promise<RepoPath[]> {
  const ignore = new IgnoreMatcher(
    ignored ? [] : ignorePatterns(repo, { ...context, emit: () => {} }),
    await sparseScope(repo, context),
  );
  const disk = repo.workingCopy.view();
  const folders = new Set(matcher.roots.filter((path) => disk.isFolder(path)));
  const enter = (folder: RepoPath): boolean => {
    if (ignore.covers(folder)) return false;
    folders.add(folder);
    return matcher.visit(folder) !== 'none';
  };
  await repo.workingCopy.walk([...folders], { enter }, context.signal);
  folders.delete(ROOT_PATH);
  return [...folders].filter(matcher.matches).sort().reverse();
}

function describeFiles(unknown: number, ignored: number): string | undefined {
  const counts = [unknown > 0 && `${unknown} unknown`, ignored > 0 && `${ignored} ignored`].filter(Boolean);
  return counts.length > 0 ? `${counts.join(' and ')} files` : undefined;
}

function describeFolders(count: number): string | undefined {
  return count > 0 ? `at least ${count} empty directories` : undefined;
}
