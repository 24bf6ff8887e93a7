import type { RepoPath } from './path.ts';

/** How much of what is below a folder is wanted. `all` and `none` are certain; `some` means "look and see". */
export type Coverage = 'all' | 'none' | 'some';

/** A choice of files that can also answer for whole folders, so that a walk skips them. */
export interface Scope {
  readonly matches: (path: RepoPath) => boolean;
  readonly visit: (folder: RepoPath) => Coverage;
}

export const EVERY_FILE: Scope = { matches: () => true, visit: () => 'all' };

export function unionOf(...scopes: readonly Scope[]): Scope {
  if (scopes.includes(EVERY_FILE)) return EVERY_FILE;
  return {
    matches: (path) => scopes.some((scope) => scope.matches(path)),
    visit: (folder) => decisive(scopes, folder, 'all', 'none'),
  };
}

export function intersectionOf(...scopes: readonly Scope[]): Scope {
  return {
    matches: (path) => scopes.every((scope) => scope.matches(path)),
    visit: (folder) => decisive(scopes, folder, 'none', 'all'),
  };
}

export function complementOf(scope: Scope): Scope {
  const opposite = { all: 'none', none: 'all', some: 'some' } as const;
  return { matches: (path) => !scope.matches(path), visit: (folder) => opposite[scope.visit(folder)] };
}

/** `ifAny` holds if one of `scopes` says so, and `ifEvery` only if they all do. */
function decisive(scopes: readonly Scope[], folder: RepoPath, ifAny: Coverage, ifEvery: Coverage): Coverage {
  const answers = scopes.map((scope) => scope.visit(folder));
  return answers.includes(ifAny) ? ifAny : answers.includes('some') ? 'some' : ifEvery;
}
