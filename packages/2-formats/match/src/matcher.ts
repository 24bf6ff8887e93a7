import { type Coverage, type RepoPath, ROOT_PATH, type Scope } from '@shoal/core';
import type { PathContext } from './location.ts';
import { type Pattern, type PatternKind, readPatterns } from './pattern.ts';
import { type GlobFolderMode, type Rule, toRule } from './rule.ts';
import { RuleSet } from './ruleset.ts';

export type PathTest = (path: RepoPath) => boolean;

export interface MatcherOptions extends PathContext {
  /** A command's arguments. None means every file. */
  readonly patterns?: readonly string[] | undefined;
  /** `-I`: if there are any, a file must match one of these too. */
  readonly include?: readonly string[] | undefined;
  /** `-X`. */
  readonly exclude?: readonly string[] | undefined;
  /** The kind of an argument that has no prefix: `relpath` by default. For `-I` and `-X` it is always `glob`. */
  readonly defaultKind?: PatternKind | undefined;
  /** Compiles what follows `set:`. Without this, such a pattern is refused. */
  readonly fileset?: ((query: string) => PathTest) | undefined;
  /** Gives the spellings that a path or a glob stands for, on a file system that folds case or Unicode forms. */
  readonly normalize?: ((text: RepoPath) => readonly RepoPath[]) | undefined;
}

export interface Matcher extends Scope {
  /** True only if every path matches. */
  readonly always: boolean;
  /** The files and folders that the arguments name, in order. As in hg, `glob:src/*.c` names `src`. */
  readonly files: readonly RepoPath[];
  /** Every match is one of these paths or lies below one. */
  readonly roots: readonly RepoPath[];
  /** Whether `path` is one of `files`. */
  readonly isExact: (path: RepoPath) => boolean;
}

const EVERYTHING: readonly Rule[] = [{ kind: 'tree', path: ROOT_PATH }];

export function createMatcher(options: MatcherOptions): Matcher {
  const { patterns = [], include = [], exclude = [], defaultKind = 'relpath' } = options;
  const read = (typed: readonly string[], kind: PatternKind, folderMode: GlobFolderMode) => {
    const { fileset, normalize } = options;
    const filesets: PathTest[] = [];
    const found = readPatterns(typed, kind, options, fileset && ((query) => filesets.push(fileset(query))));
    const normalized = (pattern: Pattern) =>
      !normalize || pattern.kind === 're' || pattern.kind === 'relre'
        ? pattern
        : normalize(pattern.text).map((text) => ({ ...pattern, text }));
    return new PatternUnion(
      found.flatMap(normalized).map((pattern) => toRule(pattern, folderMode)),
      filesets,
    );
  };

  // As in hg, an empty list file counts as no argument at all, but as an `-I` that matches nothing.
  const given = read(patterns, defaultKind, 'files');
  const argumentRules = given.rules;
  const named = argumentRules.length > 0 || given.hasFileset ? given : new PatternUnion(EVERYTHING);
  const included = include.length > 0 ? read(include, 'glob', 'trees') : new PatternUnion(EVERYTHING);
  const excluded = read(exclude, 'glob', 'trees');
  // A fileset may have to fetch the file, so it is tested last.
  const conditions = [named, included, excluded].sort((a, b) => Number(a.hasFileset) - Number(b.hasFileset));

  const files = new Set(argumentRules.filter(({ kind }) => kind !== 'children').map(({ path }) => path));
  files.delete(ROOT_PATH);

  const visit = (folder: RepoPath): Coverage => {
    const wanted = [named.visit(folder), included.visit(folder)];
    const unwanted = excluded.visit(folder);
    if (wanted.includes('none') || unwanted === 'all') return 'none';
    return wanted.includes('some') || unwanted === 'some' ? 'some' : 'all';
  };
  const always = visit(ROOT_PATH) === 'all';
  return {
    always,
    files: [...files],
    roots:
      argumentRules.length > 0 && !named.hasFileset ? [...new Set(argumentRules.map(({ path }) => path))] : [ROOT_PATH],
    matches: (path) => always || conditions.every((union) => union.matches(path) === (union !== excluded)),
    isExact: (path) => files.has(path),
    visit,
  };
}

/** Matches a path if any pattern of a list does. */
class PatternUnion {
  readonly hasFileset: boolean;
  private readonly ruleSet: RuleSet;

  constructor(
    readonly rules: readonly Rule[],
    private readonly filesets: readonly PathTest[] = [],
  ) {
    this.hasFileset = filesets.length > 0;
    this.ruleSet = new RuleSet(rules);
  }

  matches(path: RepoPath): boolean {
    return this.ruleSet.matches(path) || this.filesets.some((fileset) => fileset(path));
  }

  visit(folder: RepoPath): Coverage {
    const coverage = this.ruleSet.visit(folder);
    return coverage === 'none' && this.hasFileset ? 'some' : coverage;
  }
}

/** Matches every path. */
export function matchAll(): Matcher {
  return createMatcher({ root: '/', cwd: '/' });
}

/** Matches these files, and nothing below them. */
export function matchFiles(paths: Iterable<RepoPath>): Matcher {
  const files = new Set(paths);
  const rules = new RuleSet([...files].map((path) => ({ kind: 'file', path })));
  const matches = (path: RepoPath) => files.has(path);
  const visit = (folder: RepoPath) => rules.visit(folder);
  return { always: false, files: [...files], roots: [...files], matches, isExact: matches, visit };
}

/** Matches these paths, and all that is below them. */
export function matchTrees(paths: readonly RepoPath[]): Matcher {
  const rules = new RuleSet(paths.map((path) => ({ kind: 'tree', path })));
  const matches = (path: RepoPath) => rules.matches(path);
  const visit = (folder: RepoPath) => rules.visit(folder);
  return { always: paths.includes(ROOT_PATH), files: [], roots: paths, matches, isExact: () => false, visit };
}
