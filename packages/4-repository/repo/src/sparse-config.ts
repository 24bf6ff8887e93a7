import { EVERY_FILE, intersectionOf, type RepoPath, type Scope, unionOf } from '@shoal/core';
import { compileNarrow, compileSparse, matchFiles, type NarrowSpec, type SparsePatterns } from '@shoal/match';

/** What limits a checkout, as plain data, so that the daemon can compare it with what it has. */
export interface SparseConfig {
  /** The patterns at each parent of the working copy. There are none in a clone that is narrow and not sparse. */
  readonly patterns: readonly SparsePatterns[];
  readonly temporary: readonly RepoPath[];
  readonly narrow?: NarrowSpec | undefined;
}

const compiled = new WeakMap<SparsePatterns, Scope>();

export function scopeOfSparseConfig(root: string, sparse: SparseConfig | undefined): Scope {
  if (!sparse) return EVERY_FILE;
  if (sparse.narrow) {
    const inside = compileNarrow(sparse.narrow);
    if (sparse.patterns.length === 0) return inside;
    return intersectionOf(inside, scopeOfSparseConfig(root, { ...sparse, narrow: undefined }));
  }
  const scopes = [...new Set(sparse.patterns)].map((patterns) => {
    const scope = compiled.get(patterns) ?? compileSparse(patterns, root);
    compiled.set(patterns, scope);
    return scope;
  });
  return unionOf(...scopes, ...(sparse.temporary.length > 0 ? [matchFiles(sparse.temporary)] : []));
}
