import { comparePaths, type RepoPath, type Rev } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { readDirstate } from '@shoal/worktree';
import type { Repo } from './repo.ts';

export interface Listing {
  /** In path order. */
  readonly files: ManifestEntry[];
  /** The paths that the matcher names outright but that are neither a file nor a folder in the revision. */
  readonly unknown: RepoPath[];
}

/** The files of a revision that match. Where the matcher names its files and folders, only those are looked at. */
export function listRevision(repo: Repo, rev: Rev, matcher: Matcher): Listing {
  const manifest = repo.manifest(rev);
  const candidates = new Map<RepoPath, ManifestEntry>();
  for (const root of matcher.roots) {
    const file = manifest.get(root);
    for (const entry of file ? [file] : manifest.entries(root))
      if (matcher.matches(entry.path)) candidates.set(entry.path, entry);
  }
  return {
    files: [...candidates.values()].sort((a, b) => comparePaths(a.path, b.path)),
    unknown: matcher.files.filter((path) => !holds(manifest, path)).sort(),
  };
}

/** Whether `path` is a file or a folder in the manifest. */
export function holds(manifest: Manifest, path: RepoPath): boolean {
  return manifest.get(path) !== undefined || !manifest.entries(path)[Symbol.iterator]().next().done;
}

/** The files that the next commit would hold, in order. */
export function listTracked(repo: Repo, matcher: Matcher): RepoPath[] {
  const entries = [...readDirstate(repo.hgFolder).entries];
  return entries
    .filter(([path, { state }]) => state !== 'r' && matcher.matches(path))
    .map(([path]) => path)
    .sort();
}
