import type { Context, Rev } from '@shoal/core';
import { type Matcher, matchAll } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { FilePatterns } from './fileset-context.ts';
import { withRevsetContext } from './revsets/select.ts';

/** The files that a fileset is about. Its `added()` and the like compare them with `base`, or else the first parent. */
export interface PatternScope {
  readonly rev: Rev | 'working';
  readonly base?: Rev | 'working' | undefined;
}

/** A matcher for patterns that may hold filesets. The contents that those must look at are fetched first, at once. */
export function selectMatcher(
  repo: Repo,
  patterns: FilePatterns,
  scope: PatternScope,
  context: Context,
): Promise<Matcher> {
  const numbered = (rev: Rev | 'working') => (rev === 'working' ? WORKING_REV : rev);
  const base = scope.base === undefined ? undefined : numbered(scope.base);
  return withRevsetContext(repo, context, ({ files: { filesets } }) => {
    const matcher = filesets.matcher(patterns, { rev: numbered(scope.rev), base });
    for (const rev of filesets.revisionsRead)
      for (const { path } of repo.manifest(rev).entries()) matcher.matches(path);
    return matcher;
  });
}

/** What patterns select in the working copy. Without any, that is every file. */
export async function selectWorkingFiles(
  repo: Repo,
  patterns: FilePatterns | undefined,
  context: Context,
): Promise<Matcher> {
  return patterns ? selectMatcher(repo, patterns, { rev: 'working' }, context) : matchAll();
}
