/** A file that a merge rewrites is first copied to `FILE.orig`. */
import { pathFromLatin1, type RepoPath } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { placeFile, removeFile, takeImage } from './place.ts';

export function backUp(repo: Repo, path: RepoPath): void {
  const image = takeImage(repo, path);
  if (image) placeFile(repo, pathFromLatin1(`${path}.orig`), image);
}

export function dropBackup(repo: Repo, path: RepoPath): void {
  removeFile(repo, pathFromLatin1(`${path}.orig`));
}

/** Runs a merge that makes backups of its own, and then makes the backup that of the file as it was before. */
export async function keepingBackup<Result>(repo: Repo, path: RepoPath, merge: () => Promise<Result>): Promise<Result> {
  const image = takeImage(repo, path);
  if (!image) return merge();
  // This copy outlives a kill.
  const interim = pathFromLatin1(`${path}.resolve`);
  placeFile(repo, interim, image);
  try {
    return await merge();
  } finally {
    placeFile(repo, pathFromLatin1(`${path}.orig`), image);
    removeFile(repo, interim);
  }
}
