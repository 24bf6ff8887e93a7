import type { Args } from '@shoal/arguments';
import type { RepoPath, Rev } from '@shoal/core';
import { createMatcher, type Matcher, plainPath } from '@shoal/match';
import { describeAbsence, type Repo } from '@shoal/repo';
import { type FilePatterns, type PatternScope, selectMatcher } from '@shoal/select';
import { listRevision } from '@shoal/status';
import type { Invocation } from './invocation.ts';
import { pathPrinter } from './path-printer.ts';

/** What a command's operands, `-I` and `-X` select. A command that works on a revision must name it, for filesets. */
export function matcherOf(
  { context }: Invocation,
  repo: Repo,
  args: Args<'include' | 'exclude'>,
  scope: PatternScope = { rev: 'working' },
): Promise<Matcher> {
  return selectMatcher(repo, patternsOf(args), scope, context);
}

/** The same as they were typed, for an operation, which resolves them once it holds its locks. */
export function patternsOf(args: Args<'include' | 'exclude'>): FilePatterns {
  return { patterns: args.operands, include: args.values('include'), exclude: args.values('exclude') };
}

export function hasPatterns(args: Args<'include' | 'exclude'>): boolean {
  return args.operands.length + args.values('include').length + args.values('exclude').length > 0;
}

/** Whether the patterns are all plain names, for which hg chooses changesets from the files' own histories. */
export function hasOnlyNames({ cwd }: Invocation, { root }: Repo, args: Args<'include' | 'exclude'>): boolean {
  const isName = (word: string) => /^(rel)?path:/.test(word) || plainPath(word, { root, cwd }) !== undefined;
  return args.operands.every(isName) && args.values('include').length + args.values('exclude').length === 0;
}

/** The files of `rev` that a command's patterns select. A name that is not there gets hg's warning. */
export async function selectFiles(
  invocation: Invocation,
  repo: Repo,
  rev: Rev,
  args: Args<'include' | 'exclude'>,
): Promise<ReturnType<typeof listRevision>['files']> {
  const { files, unknown } = listRevision(repo, rev, await matcherOf(invocation, repo, args, { rev }));
  const show = pathPrinter(invocation, repo);
  for (const path of unknown) {
    invocation.terminal.warn(`${show(path)}: ${describeAbsence(repo, path, rev)}`);
  }
  return files;
}

/** The folder that a flag names. `undefined` stands for the root. */
export function folderNamed({ cwd }: Invocation, { root }: Repo, typed = root): RepoPath | undefined {
  return createMatcher({ root, cwd, patterns: [`relpath:${typed}`] }).files[0];
}
