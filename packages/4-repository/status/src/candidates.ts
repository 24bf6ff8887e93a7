import type { Context } from '@shoal/core';
import { IgnoreMatcher, type IgnorePattern, type Matcher } from '@shoal/match';
import { type Repo, type SparseConfig, scopeOfSparseConfig } from '@shoal/repo';
import { type Candidates, type Dirstate, isTracked } from '@shoal/worktree';

export interface CandidateQuery {
  readonly dirstate: Dirstate;
  readonly matcher: Matcher;
  /** If this is given, the untracked files that these patterns do not ignore are candidates too. */
  readonly ignore: readonly IgnorePattern[] | undefined;
  /** Untracked files outside the sparse checkout are not candidates. */
  readonly sparse: SparseConfig | undefined;
  readonly ignoredToo: boolean;
  /** Whether to scan the disk without asking the watcher. */
  readonly scan: boolean;
}

/**
 * Finds the paths that may differ from the dirstate, in the cheapest way that `search` allows. The result may include
 * paths that the matcher rejects.
 */
export async function findCandidates(
  repo: Repo,
  search: CandidateQuery,
  context: Context,
): Promise<Candidates & { readonly isFromWatcher?: boolean }> {
  const { root, workingCopy, config, resources } = repo;
  const { dirstate, matcher, ignore, sparse } = search;
  const { entries } = dirstate;
  const disk = workingCopy.view();
  if (matcher.roots.every((path) => !disk.isVisibleFolder(path) && isTracked(entries.get(path)))) {
    return { paths: matcher.roots, unreadable: [] };
  }
  // The watcher knows nothing of ignored files.
  if (!search.scan && !search.ignoredToo && dirstate.version !== undefined && config.get('shoal.watch')) {
    const paths = await resources.askWatcher?.(repo, { version: dirstate.version, ignore, sparse }, context);
    if (paths) return { paths, unreadable: [], isFromWatcher: true };
  }
  const workers = () => resources.auxiliaryRunner(config);
  return workingCopy.scan(
    {
      entries,
      matcher,
      ignore: ignore && new IgnoreMatcher(search.ignoredToo ? [] : ignore, scopeOfSparseConfig(root, sparse)),
      workers,
    },
    context.signal,
  );
}
