/** Edits of `.hg/sparse`. Each either updates the working copy to match, or changes nothing. */

import fs from 'node:fs';
import {
  type Context,
  describeError,
  encodeText,
  isShoalError,
  NULL_REV,
  parentPath,
  pathToText,
  type RepoPath,
  ROOT_PATH,
  ShoalError,
  silentContext,
} from '@shoal/core';
import { compileSparse, fitsOnLine, NO_RULES, parseSparse, type SparseEntry, type SparseRules } from '@shoal/match';
import {
  interruptedTargets,
  type Repo,
  refuseUnfinished,
  runOperation,
  SPARSE,
  scopeOfSparseConfig,
} from '@shoal/repo';
import {
  type ActiveSparseRules,
  readSparseRules,
  resolveProfiles,
  setTemporaryFiles,
  sparseRulesAt,
  temporaryFiles,
  warnOfProfileProblems,
  workingParentList,
  writeSparseRules,
} from '@shoal/status';
import { refreshSparse, type SparseRefreshCounts } from './refresh.ts';

/** Patterns and profiles are relative to the root, as they are in `.hg/sparse`. */
export interface SparseEdit {
  /** Which rules to drop first. With `everything` and no rule added, the clone stops being sparse. */
  readonly clear?: 'patterns' | 'everything' | undefined;
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  readonly delete?: readonly string[];
  readonly enableProfiles?: readonly string[];
  readonly disableProfiles?: readonly string[];
  /** Files to import rules from. Rules that are in force already are skipped. */
  readonly imports?: readonly string[];
}

export interface SparseOptions {
  readonly force?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
}

/** The counts of files, and the net change in the number of each kind of rule in `.hg/sparse`. */
export type SparseCounts = SparseRefreshCounts & Readonly<Record<keyof SparseRules, number>>;

/** Without an edit, this makes the working copy follow `.hg/sparse` as it is. */
export async function editSparse(
  repo: Repo,
  edit: SparseEdit | undefined,
  { force, dryRun }: SparseOptions,
  context: Context,
): Promise<SparseCounts> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    // A first checkout that failed tracks nothing yet, and narrower rules may be just what it needs.
    if (interruptedTargets(repo).length > 0 && repo.workingParents()[0] !== NULL_REV) refuseUnfinished(repo);
    // A reset is also the way out of rules that cannot be read.
    const isReset = edit?.clear === 'everything';
    const before = isReset ? readableRules(repo) : readSparseRules(repo, context);
    const after = edit
      ? editedRules(isReset ? NO_RULES : before, edit, await importedRules(repo, edit.imports ?? [], context))
      : before;
    const patterns: ActiveSparseRules[] = [];
    for (const rev of workingParentList(repo)) {
      const rules = await resolveProfiles(repo, after, rev, 'as-needed', context);
      warnOfProfileProblems(repo, rules, rev, context);
      patterns.push(rules);
    }
    const isEmpty = after.include.length + after.exclude.length + after.profiles.length === 0;
    const save = () => {
      if (edit || (!isEmpty && !repo.isSparse)) writeSparseRules(repo, after);
    };
    const scope = scopeOfSparseConfig(repo.root, { patterns, temporary: temporaryFiles(repo.layout) });
    const counts = await refreshSparse(repo, scope, { pending: force ? 'untrack' : 'refuse', dryRun, save }, context);
    if (isReset && isEmpty && !dryRun) {
      setTemporaryFiles(repo.layout, []);
      repo.requirements.set(SPARSE, false);
    }
    const growth = (kind: keyof SparseRules) => textsOf(after[kind]).size - textsOf(before[kind]).size;
    return { ...counts, include: growth('include'), exclude: growth('exclude'), profiles: growth('profiles') };
  });
}

/** The rules of a new clone at `root`, or `undefined` if it is not to be sparse. */
export function initialSparseRules(edit: SparseEdit, root: string): SparseRules | undefined {
  const rules = editedRules(NO_RULES, edit, NO_RULES);
  compileSparse(rules, root);
  return Object.values(rules).some(({ length }) => length > 0) ? rules : undefined;
}

/**
 * For `add --sparse`: includes the folder of each file. A file in the root is included by itself, since its folder is
 * the whole repository.
 */
export async function includeFoldersOf(repo: Repo, paths: readonly RepoPath[], context: Context): Promise<void> {
  if (!repo.isSparse) return;
  // With no include rule everything is included, and adding the first one would exclude all other files.
  if ((await sparseRulesAt(repo, repo.workingParents()[0], context)).include.length === 0) return;
  const include = paths.map((path) => {
    const text = pathToText(parentPath(path) === ROOT_PATH ? path : parentPath(path));
    return /^[\w./ +-]+$/.test(text) && fitsOnLine(text) ? text : `path:${text}`;
  });
  await editSparse(repo, { include }, {}, context);
}

function readableRules(repo: Repo): SparseRules {
  try {
    return readSparseRules(repo, silentContext());
  } catch (error) {
    if (!isShoalError(error)) throw error;
    return NO_RULES;
  }
}

function editedRules(rules: SparseRules, edit: SparseEdit, imported: SparseRules): SparseRules {
  const changed = (
    kind: keyof SparseRules,
    flag: string,
    added: readonly string[] = [],
    removed: readonly string[] = [],
  ) => {
    const gone = new Set(removed);
    const kept = edit.clear && kind !== 'profiles' ? [] : rules[kind].filter(({ text }) => !gone.has(text));
    return [...kept, ...imported[kind], ...added.map((text) => typedEntry(text, flag))];
  };
  return {
    include: changed('include', '--include', edit.include, edit.delete),
    exclude: changed('exclude', '--exclude', edit.exclude, edit.delete),
    profiles: changed('profiles', '--enable-profile', edit.enableProfiles, edit.disableProfiles),
  };
}

function typedEntry(text: string, source: string): SparseEntry {
  if (fitsOnLine(text)) return { text, source, line: 0 };
  if (text.startsWith('/')) throw new ShoalError('input', `paths cannot be absolute: ${text}`);
  throw new ShoalError('input', `${source}: ${JSON.stringify(text)} cannot be written as a sparse rule`, {
    hint: "a rule is one line, with no blank at either end; put 'path:' before a name that starts with # % or [",
  });
}

async function importedRules(repo: Repo, files: readonly string[], context: Context): Promise<SparseRules> {
  if (files.length === 0) return NO_RULES;
  const parsed = files.map((file) =>
    parseSparse(readRuleFile(file), file, (text) => context.emit({ kind: 'warning', text })),
  );
  const active = await sparseRulesAt(repo, repo.workingParents()[0], context);
  const fresh = (kind: keyof SparseRules, inForce: readonly SparseEntry[]) => {
    const known = textsOf(inForce);
    return parsed.flatMap((rules) => rules[kind]).filter(({ text }) => !known.has(text));
  };
  return {
    include: fresh('include', active.include),
    exclude: fresh('exclude', active.exclude),
    profiles: fresh(
      'profiles',
      active.profiles.map(({ entry }) => entry),
    ),
  };
}

function readRuleFile(file: string): Buffer {
  try {
    return fs.readFileSync(encodeText(file));
  } catch (error) {
    throw new ShoalError('input', `cannot read rules from ${file}: ${describeError(error)}`, { cause: error });
  }
}

function textsOf(entries: readonly SparseEntry[]): Set<string> {
  return new Set(entries.map(({ text }) => text));
}
