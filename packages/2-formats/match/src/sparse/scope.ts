import {
  complementOf,
  EVERY_FILE,
  intersectionOf,
  pathFromLatin1,
  type RepoPath,
  type Scope,
  ShoalError,
  withSource,
} from '@shoal/core';
import { readPatterns } from '../pattern.ts';
import { type Rule, toRule } from '../rule.ts';
import { RuleSet } from '../ruleset.ts';
import { type SparseEntry, type SparseRules, sparseEntrySource } from './file.ts';

/** Sparse rules into which the rules of their profiles have been merged. */
export type SparsePatterns = Pick<SparseRules, 'include' | 'exclude'>;

export interface SparseVerdict {
  readonly isIncluded: boolean;
  /** `undefined` if no rule matches. */
  readonly rule: SparseEntry | undefined;
}

/** Always included, so that `.hgignore` and `.hgtags` are checked out. */
const HG_FILES: SparseEntry = { text: '.hg*', source: 'built in', line: 0 };

/** The plain folders that a regexp starts with, unless what follows makes the last slash optional. */
const LEADING_FOLDERS = /^\^?((?:[\w-]+\/)*[\w-]+)\/(?![?*{])/;

/** The files that the patterns check out in the working copy at `root`. */
export function compileSparse(patterns: SparsePatterns, root: string): Scope {
  const compile = (entries: readonly SparseEntry[]) => new RuleSet(entries.flatMap((entry) => rulesOf(entry, root)));
  const included = patterns.include.length > 0 ? compile(includesOf(patterns)) : EVERY_FILE;
  return patterns.exclude.length > 0 ? intersectionOf(included, complementOf(compile(patterns.exclude))) : included;
}

/** The first rule that decides `path`. */
export function explainSparse(patterns: SparsePatterns, root: string, path: RepoPath): SparseVerdict {
  const decides = (entry: SparseEntry) => {
    const rules = new RuleSet(rulesOf(entry, root));
    return rules.matches(path) || rules.visit(path) === 'all';
  };
  const exclusion = patterns.exclude.find(decides);
  if (exclusion || patterns.include.length === 0) return { isIncluded: !exclusion, rule: exclusion };
  const rule = includesOf(patterns).find(decides);
  return { isIncluded: rule !== undefined, rule };
}

function includesOf({ include }: SparsePatterns): SparseEntry[] {
  return [...include, HG_FILES];
}

function rulesOf(entry: SparseEntry, root: string): Rule[] {
  try {
    if (/^listfile0?:/.test(entry.text)) throw new ShoalError('unsupported', 'a sparse rule cannot be a file list');
    return readPatterns([entry.text], 'glob', { root, cwd: root }).map((pattern) => {
      const rule = toRule(pattern, 'trees');
      const folder = pattern.kind === 're' && !pattern.text.includes('|') && LEADING_FOLDERS.exec(pattern.text)?.[1];
      return folder ? { ...rule, path: pathFromLatin1(folder) } : rule;
    });
  } catch (error) {
    throw withSource(error, sparseEntrySource(entry));
  }
}
