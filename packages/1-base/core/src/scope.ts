import { pathFromLatin1, type RepoPath } from './path.ts';

/**
 * Which of the files below a folder match. `all` and `none` are certain; `some` means that each file must be tested.
 */
export type Coverage = 'all' | 'none' | 'some';

/** A set of files that can also answer for whole folders, so that a walk can skip them, like hg's `visitdir`. */
export interface Scope {
  readonly matches: (path: RepoPath) => boolean;
  readonly visit: (folder: RepoPath) => Coverage;
}

export const EVERY_FILE: Scope = { matches: () => true, visit: () => 'all' };

export function unionOf(...scopes: readonly Scope[]): Scope {
  if (scopes.includes(EVERY_FILE)) return EVERY_FILE;
  return {
    matches: (path) => scopes.some((scope) => scope.matches(path)),
    visit: (folder) => combineCoverage(scopes, folder, 'all', 'none'),
  };
}

export function intersectionOf(...scopes: readonly Scope[]): Scope {
  return {
    matches: (path) => scopes.every((scope) => scope.matches(path)),
    visit: (folder) => combineCoverage(scopes, folder, 'none', 'all'),
  };
}

export function complementOf(scope: Scope): Scope {
  const opposite = { all: 'none', none: 'all', some: 'some' } as const;
  return { matches: (path) => !scope.matches(path), visit: (folder) => opposite[scope.visit(folder)] };
}

/**
 * The paths within `scope` of a list that has one on each line. It is quick if the list is in order, since a run of paths
 * in a folder that the scope does not visit is passed over.
 */
export function listedWithin(list: string, scope: Scope): RepoPath[] {
  const found: RepoPath[] = [];
  let skipped: string | undefined;
  for (let start = 0, end = 0; start < list.length; start = end + 1) {
    end = list.indexOf('\n', start);
    if (end < 0) end = list.length;
    if (end === start || (skipped !== undefined && list.startsWith(skipped, start))) continue;
    const path = pathFromLatin1(list.slice(start, end));
    if (scope.matches(path)) found.push(path);
    else skipped = unvisitedPrefix(path, scope);
  }
  return found;
}

/** The outermost folder of `path` that `scope` does not visit, with its slash. */
function unvisitedPrefix(path: RepoPath, scope: Scope): string | undefined {
  for (let slash = path.indexOf('/'); slash >= 0; slash = path.indexOf('/', slash + 1))
    if (scope.visit(pathFromLatin1(path.slice(0, slash))) === 'none') return path.slice(0, slash + 1);
  return undefined;
}

/** Returns `ifAny` if any scope answers that, `ifEvery` if every scope answers that, and otherwise `some`. */
function combineCoverage(scopes: readonly Scope[], folder: RepoPath, ifAny: Coverage, ifEvery: Coverage): Coverage {
  const answers = scopes.map((scope) => scope.visit(folder));
  return answers.includes(ifAny) ? ifAny : answers.includes('some') ? 'some' : ifEvery;
}
