import { type Context, type FileKey, NULL_REV } from '@shoal/core';
import { ensureRevisions } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { fileHistories } from './file-history.ts';

/**
 * For each of `keys`, that revision and its ancestors, through copies too, newest first. Missing revisions are fetched
 * in one batch.
 */
export async function fileAncestors(repo: Repo, keys: readonly FileKey[], context: Context): Promise<FileKey[][]> {
  await ensureRevisions(repo, keys, context);
  return (await fileHistories(repo, keys, true, context)).map((history) => {
    const itself = history.splice(-1);
    return [...itself, ...history.reverse().sort((a, b) => (b.link ?? NULL_REV) - (a.link ?? NULL_REV))];
  });
}
