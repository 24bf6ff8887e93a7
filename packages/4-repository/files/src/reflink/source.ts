/** Chooses the working copy that a checkout takes its files from. It is only ever read, and is never locked. */
import fs from 'node:fs';
import { join } from 'node:path';
import { registeredClones } from '@shoal/cache';
import { ignoringIoErrors, layoutOf, pathOnDisk } from '@shoal/core';
import { otherWorkingCopies, type Repo } from '@shoal/repo';
import { ReflinkFolder, withOpenFile } from '@shoal/worktree';
import { temporaryFile } from '../large/draft.ts';
import { hashesToNode, lineageOf, type ReflinkedFile } from './task.ts';

/** A longer file of the sample is taken to match without being read. */
const LARGEST_SAMPLED = 1 << 20;

/** The other working copies of the store, and then the clones that use the cache, newest first. */
export function candidateSources(repo: Repo): string[] {
  const clones = repo.isShallow ? ignoringIoErrors(() => registeredClones(repo.files.cache.location)) : undefined;
  const shares = otherWorkingCopies(repo.layout).map(({ root }) => root);
  return [...new Set([...shares, ...(clones ?? []).reverse()])].filter((root) => root !== repo.root);
}

/** Whether a file of the repository at `root` can be a reflink's source for `repo`. It costs one try. */
export function canReflinkFrom(repo: Repo, root: string): boolean {
  const probe = () => {
    using reflinks = new ReflinkFolder(temporaryFile(repo));
    return reflinks.add([{ file: join(layoutOf(root).hg, 'requires'), flag: '' }])[0];
  };
  return ignoringIoErrors(probe) !== undefined;
}

/** The candidate that has most of `sample`, unless more of its files differ than match. */
export function chooseSource(
  repo: Repo,
  candidates: readonly string[],
  sample: readonly ReflinkedFile[],
): string | undefined {
  const known = sample.flatMap((file) => {
    const lineage = lineageOf(repo.files.cache, file);
    return lineage ? { file, lineage } : [];
  });
  let best: { readonly root: string; readonly matches: number } | undefined;
  for (const root of candidates) {
    const verdicts = known.flatMap(({ file: { path, node }, lineage }) => {
      const file = pathOnDisk(root, path);
      const stats = ignoringIoErrors(() => fs.lstatSync(file, { throwIfNoEntry: false }));
      if (!stats?.isFile()) return [];
      return stats.size > LARGEST_SAMPLED || withOpenFile(file, (fd) => hashesToNode(fd, node, lineage)) === true;
    });
    const matches = verdicts.filter(Boolean).length;
    if (matches > (best?.matches ?? 0) && 2 * matches >= verdicts.length && canReflinkFrom(repo, root))
      best = { root, matches };
    if (best?.matches === known.length) break;
  }
  return best?.root;
}
