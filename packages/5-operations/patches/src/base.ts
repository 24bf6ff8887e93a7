/** Reads the files that a patch applies to, from a revision or from the working copy. */
import { type Context, fileContents, type RepoPath, type Rev } from '@shoal/core';
import { readFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import type { CommittedFile } from '@shoal/rewrite';
import { flagOfMode, isTracked } from '@shoal/worktree';
import type { FilesByPath } from './tree.ts';

export function entriesOf(repo: Repo, rev: Rev, paths: readonly RepoPath[]): ManifestEntry[] {
  const manifest = repo.manifest(rev);
  return paths.flatMap((path) => manifest.get(path) ?? []);
}

export async function readCommittedFiles(
  repo: Repo,
  rev: Rev,
  paths: readonly RepoPath[],
  context: Context,
): Promise<FilesByPath> {
  const files = new Map<RepoPath, CommittedFile<Buffer>>();
  for await (const [{ path, flag }, text] of readFiles(repo, entriesOf(repo, rev, paths), context)) {
    files.set(path, { path, flag, contents: fileContents(text) });
  }
  return files;
}

export function readTrackedFiles(repo: Repo, paths: readonly RepoPath[]): FilesByPath {
  const [disk, { entries }] = [repo.workingCopy.view(), repo.dirstate.read()];
  const files = new Map<RepoPath, CommittedFile<Buffer>>();
  for (const path of paths) {
    const entry = entries.get(path);
    const stats = isTracked(entry) ? disk.file(path) : undefined;
    if (stats)
      files.set(path, {
        path,
        flag: flagOfMode(stats.mode),
        contents: disk.read(path, stats),
        copySource: entry?.copySource,
      });
  }
  return files;
}
