import type { Context, FileKey } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { ensureLfsObjects, lfsObjectsOf } from './transfer.ts';

/** Downloads into the user's cache the objects of `keys` that fit in `mostBytes`. Returns whether all did. */
export async function prefetchLfsObjects(
  repo: Repo,
  keys: readonly FileKey[],
  mostBytes: number,
  context: Context,
): Promise<boolean> {
  const { objects } = repo.files;
  if (!objects.shared) return true;
  const missing = lfsObjectsOf(repo.files.flaggedRevisions(keys)).filter((object) => !objects.find(object));
  let room = mostBytes;
  const fitting = missing.filter(({ size }) => {
    const fits = size <= room;
    if (fits) room -= size;
    return fits;
  });
  await ensureLfsObjects(repo, fitting, context, 'cache');
  return fitting.length === missing.length;
}
