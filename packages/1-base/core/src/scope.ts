import type { RepoPath } from './path.ts';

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

/** Returns `ifAny` if any scope answers that, `ifEvery` if every scope answers that, and otherwise `some`. */
function combineCoverage(scopes: readonly Scope[], folder: RepoPath, ifAny: Coverage, ifEvery: Coverage): Coverage {
  const answers = scopes.map((scope) => scope.visit(folder));
  return answers.includes(ifAny) ? ifAny : answers.includes('some') ? 'some' : ifEvery;
}
