import { complementOf, intersectionOf, type RepoPath, ROOT_PATH, type Scope } from '@shoal/core';
import { normalizePattern } from '../pattern.ts';
import type { LiteralRule } from '../rule.ts';
import { RuleSet } from '../ruleset.ts';
import { type NarrowSpec, narrowPatternPath } from './spec.ts';

const ANYWHERE = { root: '/', cwd: '/' };

/** The files that a narrow clone has. `visit` says `none` of each folder whose tree manifest the clone may lack. */
export function compileNarrow({ include, exclude }: NarrowSpec): Scope {
  const included = scopeOf(include);
  return exclude.length > 0 ? intersectionOf(included, complementOf(scopeOf(exclude))) : included;
}

/**
 * Tells whether stock hg may read a folder's tree manifest in a clone with this spec. That is so for each folder that
 * `compileNarrow` visits. But hg skips excluded folders only if every exclude is a `path:` below the root, so it may
 * read more.
 */
export function treesReadByHg(spec: NarrowSpec): (folder: RepoPath) => boolean {
  const skipsExcluded = spec.exclude.map(ruleOf).every(({ kind, path }) => kind === 'tree' && path !== ROOT_PATH);
  const scope = compileNarrow(skipsExcluded ? spec : { ...spec, exclude: [] });
  return (folder) => folder === ROOT_PATH || scope.visit(folder) !== 'none';
}

/** The files and folders that the patterns name. */
export function narrowPaths({ include, exclude }: NarrowSpec): RepoPath[] {
  return [...include, ...exclude].map((pattern) => ruleOf(pattern).path);
}

/** A `Scope`'s functions may be passed on alone, which a `RuleSet`'s methods may not. */
function scopeOf(patterns: readonly string[]): Scope {
  const rules = new RuleSet(patterns.map(ruleOf));
  return { matches: (path) => rules.matches(path), visit: (folder) => rules.visit(folder) };
}

function ruleOf(pattern: string): LiteralRule {
  const path = normalizePattern('path', narrowPatternPath(pattern), ANYWHERE);
  return { kind: pattern.startsWith('path:') ? 'tree' : 'children', path };
}
