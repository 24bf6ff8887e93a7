import { comparePaths, type RepoPath, type Rev } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import { type Repo, refuseStaleNarrowSpec } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { type DirstateEntries, isTracked, removedIn } from '@shoal/worktree';

export interface RevisionListing {
  /** In path order. */
  readonly files: ManifestEntry[];
  /** The paths that the matcher names outright but that are neither a file nor a folder in the revision. */
  readonly unknown: RepoPath[];
}

/** The files of a revision that match. Only the matcher's roots are searched, not the whole manifest. */
export function listRevision(repo: Repo, rev: Rev, matcher: Matcher): RevisionListing {
  const manifest = repo.manifest(rev);
  const candidates = new Map<RepoPath, ManifestEntry>();
  for (const root of matcher.roots) {
    const file = manifest.get(root);
    if (file && matcher.matches(root)) candidates.set(root, file);
    for (const entry of manifest.entries(root, matcher)) candidates.set(entry.path, entry);
  }
  return {
    files: [...candidates.values()].sort((a, b) => comparePaths(a.path, b.path)),
    unknown: matcher.files.filter((path) => !hasFileOrFolder(manifest, path)).sort(),
  };
}

/** Whether `path` is a file or a folder in the manifest. */
export function hasFileOrFolder(manifest: Manifest, path: RepoPath): boolean {
  return manifest.get(path) !== undefined || !manifest.entries(path)[Symbol.iterator]().next().done;
}

/** The files that the next commit would hold, in order. */
export function listTracked(repo: Repo, matcher: Matcher): RepoPath[] {
  refuseStaleNarrowSpec(repo);
  return trackedPaths(repo.dirstate.read().entries, matcher);
}

export function trackedPaths(entries: DirstateEntries, matcher: Matcher): RepoPath[] {
  const removed = new Set(removedIn(entries));
  const namesOnlyFiles = matcher.roots.every((path) => isTracked(entries.get(path)));
  const paths = namesOnlyFiles ? matcher.roots : [...entries.keys()];
  return paths.filter((path) => !removed.has(path) && matcher.matches(path)).sort();
}
