import { type Context, comparePaths, NULL_NODE, NULL_REV, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { hasConflictMarkers, readWorkingFile, withPreservedBackup } from '@shoal/filemerge';
import { ensureFiles } from '@shoal/files';
import type { Matcher } from '@shoal/match';
import {
  type MergeState,
  type Repo,
  runOperation,
  unfinishedOperation,
  unresolvedFiles,
  updateWasInterrupted,
} from '@shoal/repo';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { mergeConflict } from '../apply/conflicts.ts';
import { DirstateRecorder } from '../apply/dirstate-recorder.ts';
import { hasOrphanedMergeState } from '../apply/orphaned-state.ts';

export interface ListedConflict {
  readonly path: RepoPath;
  /** Resolved, unresolved, or an unresolved clash of a file with a folder. */
  readonly status: 'R' | 'U' | 'P';
}

export interface ResolveOptions {
  readonly action: 'mark' | 'unmark' | 're-merge';
  readonly patterns: FilePatterns;
  /** Whether the user said which files, by name or with `--all`. That overrules `commands.resolve.mark-check`. */
  readonly isExplicit: boolean;
  readonly tool?: string | undefined;
}

export interface ResolveResult {
  /** The files that the patterns selected. */
  readonly selected: readonly RepoPath[];
  /** Whether one of them was merged again and is still unresolved. */
  readonly failed: boolean;
}

export function listConflicts(repo: Repo, matcher: Matcher): ListedConflict[] {
  const conflicts = [...(repo.mergeState.read()?.conflicts ?? [])].filter(([path]) => matcher.matches(path));
  return conflicts
    .map(
      ([path, { kind, resolved }]): ListedConflict => ({ path, status: resolved ? 'R' : kind === 'path' ? 'P' : 'U' }),
    )
    .sort((a, b) => comparePaths(a.path, b.path));
}

export async function resolve(repo: Repo, options: ResolveOptions, context: Context): Promise<ResolveResult> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    if (hasOrphanedMergeState(repo)) throw updateWasInterrupted();
    const state = repo.mergeState.read();
    if (!state && repo.workingParents()[1] === NULL_REV) {
      throw new ShoalError('state', 'resolve command not applicable when not merging');
    }
    const selected = [...(state?.conflicts.keys() ?? [])].filter(matcher.matches).sort(comparePaths);
    if (!state || selected.length === 0) return { selected, failed: false };
    if (options.action === 're-merge')
      return { selected, failed: await mergeAgain(repo, state, selected, options.tool, context) };
    if (options.action === 'mark') checkMarkers(repo, unresolvedFiles(state).filter(matcher.matches), options, context);
    for (const [path, conflict] of state.conflicts)
      if (matcher.matches(path)) conflict.resolved = options.action === 'mark';
    repo.mergeState.write(state);
    return { selected, failed: false };
  });
}

/** If no file is left unresolved, says so and names the command that continues. */
export function reportResolved(repo: Repo, context: Context): void {
  if (unresolvedFiles(repo.mergeState.read()).length > 0) return;
  context.emit({ kind: 'status', text: '(no more unresolved files)' });
  const operation = unfinishedOperation(repo);
  context.emit({ kind: operation ? 'warning' : 'note', text: `continue: ${operation?.resume ?? 'shoal commit'}` });
}

async function mergeAgain(
  repo: Repo,
  state: MergeState,
  paths: readonly RepoPath[],
  tool: string | undefined,
  context: Context,
): Promise<boolean> {
  const versions = paths.flatMap((path) => {
    const conflict = state.conflicts.get(path);
    return conflict?.kind === 'file' && !conflict.resolved ? [conflict.base, conflict.other] : [];
  });
  await ensureFiles(
    repo,
    versions.filter(({ node }) => node !== NULL_NODE),
    context,
  );
  const dirstate = repo.dirstate.read();
  const session = { state, recorder: new DirstateRecorder(dirstate), localRev: repo.workingParents()[0], tool };
  try {
    for (const path of paths) {
      const conflict = state.conflicts.get(path);
      if (conflict?.kind === 'file') {
        const outcome = await withPreservedBackup(repo, path, () => mergeConflict(repo, path, session, context));
        repo.mergeState.write(state);
        if (outcome === 'halted') break;
      } else if (!conflict?.resolved) {
        context.emit({ kind: 'warning', text: `${pathToText(path)}: path conflict must be resolved manually` });
      }
    }
  } finally {
    repo.dirstate.write(dirstate);
  }
  return unresolvedFiles(state).some((path) => paths.includes(path) && state.conflicts.get(path)?.kind === 'file');
}

function checkMarkers(repo: Repo, paths: readonly RepoPath[], { isExplicit }: ResolveOptions, context: Context): void {
  const policy = repo.config.get('commands.resolve.mark-check');
  if (policy === 'none') return;
  const marked = paths.filter((path) =>
    hasConflictMarkers(readWorkingFile(repo.workingCopy, path)?.contents ?? Buffer.alloc(0)),
  );
  if (marked.length === 0) return;
  const lines = ['warning: the following files still have conflict markers:', ...marked.map(pathToText)];
  context.emit({ kind: 'warning', text: lines.join('\n  ') });
  if (policy === 'abort' && !isExplicit) {
    throw new ShoalError('state', 'conflict markers detected', { hint: 'use --all to mark anyway' });
  }
}
