/** Which files a sparse or narrow clone checks out. In any other clone, every scope here matches all files. */

import {
  type Context,
  EVERY_FILE,
  isShoalError,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  type Scope,
  ShoalError,
} from '@shoal/core';
import type { SparsePatterns } from '@shoal/match';
import { type Repo, refuseOutsideNarrow, type SparseConfig, scopeOfSparseConfig } from '@shoal/repo';
import type { ActiveSparseRules, ProfileFetching } from './profiles.ts';
import { sparseRulesAt } from './rules.ts';
import { temporaryFiles } from './state.ts';

/** The working copy's first parent, and its second if it has one. */
export function workingParentList(repo: Repo): Rev[] {
  const [p1, p2] = repo.workingParents();
  return p2 === NULL_REV ? [p1] : [p1, p2];
}

/** The sparse rules of a working copy whose parents are `revs`, which default to the current parents. */
export async function sparseConfig(
  repo: Repo,
  context: Context,
  revs?: readonly Rev[],
): Promise<SparseConfig | undefined> {
  const narrow = repo.narrow?.spec;
  if (!repo.isSparse) return narrow && { patterns: [], temporary: [], narrow };
  const patterns: SparsePatterns[] = [];
  for (const rev of revs ?? workingParentList(repo)) patterns.push(await sparseRulesAt(repo, rev, context));
  return { patterns, temporary: temporaryFiles(repo.layout), narrow };
}

export async function sparseScope(repo: Repo, context: Context, revs?: readonly Rev[]): Promise<Scope> {
  return scopeOfSparseConfig(repo.root, await sparseConfig(repo, context, revs));
}

/**
 * The files that a checkout of any of `revs` needs, including the profiles. A parent has the same rules as its child
 * unless the child changes a profile, so few manifests are read. If fetching is forbidden and some rules cannot be
 * read, the result is every file.
 */
export async function scopeOfRevisions(
  repo: Repo,
  revs: readonly Rev[],
  fetching: ProfileFetching,
  context: Context,
): Promise<Scope> {
  if (!repo.isSparse) return EVERY_FILE;
  const { changelog } = repo.store;
  const inherited = new Map<Rev, ActiveSparseRules>();
  const all = new Set<ActiveSparseRules>();
  try {
    for (const rev of revs.toSorted((a, b) => b - a)) {
      const rules = inherited.get(rev) ?? (await sparseRulesAt(repo, rev, { ...context, emit: () => {} }, fetching));
      all.add(rules);
      const [p1, p2] = changelog.parents(rev);
      const { files } = changelog.read(rev);
      if (p2 === NULL_REV && !rules.profiles.some(({ path }) => files.includes(path))) inherited.set(p1, rules);
    }
    const profiles = [...all].flatMap((rules) => rules.profiles.map(({ path }) => path));
    return scopeOfSparseConfig(repo.root, {
      patterns: [...all],
      temporary: [...profiles, ...temporaryFiles(repo.layout)],
    });
  } catch (error) {
    if (fetching === 'never' && isShoalError(error, 'not-found', 'input', 'unsupported')) return EVERY_FILE;
    throw error;
  }
}

/** Refuses to start tracking files outside the narrow clone or the sparse checkout. */
export async function refuseOutsideSparse(repo: Repo, paths: readonly RepoPath[], context: Context): Promise<void> {
  refuseOutsideNarrow(repo, paths);
  const scope = paths.length > 0 ? await sparseScope(repo, context) : EVERY_FILE;
  const outside = paths.find((path) => !scope.matches(path));
  if (outside === undefined) return;
  throw new ShoalError('state', `cannot add '${pathToText(outside)}' - it is outside the sparse checkout`, {
    hint: "widen the checkout with 'shoal sparse --include PATTERN', or use 'shoal add --sparse FILE'",
  });
}
