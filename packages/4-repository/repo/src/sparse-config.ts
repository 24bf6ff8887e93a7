import { EVERY_FILE, type RepoPath, type Scope, unionOf } from '@shoal/core';
import { compileSparse, matchFiles, type SparsePatterns } from '@shoal/match';

/** The sparse rules in force, as plain data, so that the daemon can compare them with those that it has. */
export interface SparseConfig {
  /** The patterns at each parent of the working copy. */
  readonly patterns: readonly SparsePatterns[];
  readonly temporary: readonly RepoPath[];
}

const compiled = new WeakMap<SparsePatterns, Scope>();

export function scopeOfSparseConfig(root: string, sparse: SparseConfig | undefined): Scope {
  if (!sparse) return EVERY_FILE;
  const scopes = [...new Set(sparse.patterns)].map((patterns) => {
    const scope = compiled.get(patterns) ?? compileSparse(patterns, root);
    compiled.set(patterns, scope);
    return scope;
  });
  return unionOf(...scopes, ...(sparse.temporary.length > 0 ? [matchFiles(sparse.temporary)] : []));
}
