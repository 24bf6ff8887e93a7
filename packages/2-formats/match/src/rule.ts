import { isShoalError, pathFromLatin1, pathToText, type RepoPath, ROOT_PATH, ShoalError } from '@shoal/core';
import { globToRegexp, leadingNames, literalPrefix, mayBeInvalid, requiredByGlob } from './glob.ts';
import type { Pattern } from './pattern.ts';
import { requiredByRegexp } from './regexp/required.ts';
import { compilePythonRegexp, LEADING_FLAGS } from './regexp/translate.ts';

/**
 * What a glob that matches a folder selects: nothing as an argument (`files`), and all its files after `-I` or `-X`
 * (`trees`).
 */
export type GlobFolderMode = 'files' | 'trees';

/** Selects `path` itself (`file`), that and all below it (`tree`), or the files right in it (`children`). */
export interface LiteralRule {
  readonly kind: 'file' | 'tree' | 'children';
  readonly path: RepoPath;
}

export interface RegexpRule {
  readonly kind: 'regexp';
  /** The folder that every match is below. */
  readonly path: RepoPath;
  readonly matches: (path: string) => boolean;
  /** A text that is in every match. It may be empty. */
  readonly requiredText: string;
  /** True only if every path below `folder` matches. */
  readonly matchesAllBelow: (folder: RepoPath) => boolean;
  /** False only if no path below a folder matches. `names` are the components of the folder's path. */
  readonly mayMatchBelow: (names: readonly string[]) => boolean;
}

export type Rule = LiteralRule | RegexpRule;

export function toRule(pattern: Pattern, folderMode: GlobFolderMode): Rule {
  const { kind, text } = pattern;
  switch (kind) {
    case 'path':
    case 'relpath':
      return { kind: 'tree', path: text };
    case 'rootfilesin':
      return { kind: 'children', path: text };
    case 'glob':
    case 'rootglob': {
      const path = pathFromLatin1(literalPrefix(text));
      if (path !== text) return globRule(pattern, path, text, folderMode);
      return { kind: folderMode === 'trees' || path === ROOT_PATH ? 'tree' : 'file', path };
    }
    case 'relglob':
      return globRule(pattern, ROOT_PATH, `**/${text}`, folderMode);
    case 're':
    case 'relre': {
      const regexp = compile(pattern, kind === 're' ? text : unrooted(text));
      return {
        kind: 'regexp',
        path: ROOT_PATH,
        matches: (path) => regexp.test(path),
        requiredText: requiredByRegexp(text),
        matchesAllBelow: () => false,
        mayMatchBelow: () => true,
      };
    }
  }
}

function globRule(pattern: Pattern, path: RepoPath, glob: string, folderMode: GlobFolderMode): RegexpRule {
  let regexp: RegExp | undefined;
  // Most lines of a long ignore file never meet a path that has their required text.
  const matches = (text: string) => {
    regexp ??= compile(pattern, globToRegexp(glob) + (folderMode === 'trees' ? '(?:/|\\Z)' : '\\Z'));
    return regexp.test(text);
  };
  if (mayBeInvalid(glob)) matches('');
  const matchesAllBelow = (folder: RepoPath) => {
    const takesAnyEnding = globToRegexp(glob).endsWith('.*');
    if (folder === ROOT_PATH) return takesAnyEnding && matches('');
    return takesAnyEnding ? matches(`${folder}/`) : folderMode === 'trees' && matches(folder);
  };
  let leading: RegExp[] | undefined;
  const mayMatchBelow = (names: readonly string[]) => {
    leading ??= leadingNames(glob).map((name) => compile(pattern, `${globToRegexp(name)}\\Z`));
    return names.every((name, depth) => leading?.[depth]?.test(name) ?? true);
  };
  return { kind: 'regexp', path, matches, matchesAllBelow, mayMatchBelow, requiredText: requiredByGlob(glob) };
}

/** Lets a regexp match anywhere in the path. As in hg, that applies only to the first alternative of `a|b`. */
function unrooted(source: string): string {
  const flags = LEADING_FLAGS.exec(source)?.[0] ?? '';
  const rest = source.slice(flags.length);
  return rest.startsWith('^') ? source : `${flags}.*${rest}`;
}

function compile({ kind, text, source: list }: Pattern, source: string): RegExp {
  try {
    return compilePythonRegexp(source, 'start');
  } catch (error) {
    if (!isShoalError(error)) throw error;
    const message = `${list === undefined ? '' : `${list}: `}invalid pattern (${kind}): ${pathToText(text)}`;
    // hg reports this as a plain abort, not as a parse error.
    throw new ShoalError(error.code === 'parse' ? 'input' : error.code, message, {
      hint: error.message,
      hgFeature: error.hgFeature,
    });
  }
}
