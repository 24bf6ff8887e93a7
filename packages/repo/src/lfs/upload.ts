import type { Context } from '@shoal/core';
import { ensureRevisions } from '../files/fetch.ts';
import { selectRevisions } from '../history/select.ts';
import type { Repo } from '../repo.ts';
import { objectsOf, uploadObjects } from './transfer.ts';

/** Uploads the objects that changesets bring, by default the working copy's parent. */
export async function uploadObjectsOf(repo: Repo, revsets: readonly string[], context: Context): Promise<void> {
  const { changelog, manifests } = repo.store;
  const revs = await selectRevisions(repo, revsets.length > 0 ? revsets : ['.'], context);
  const keys = revs.flatMap((rev) => {
    const { manifest, files } = changelog.read(rev);
    const listed = new Set(files);
    return manifests.added(manifest).filter(({ path }) => listed.has(path));
  });
  await ensureRevisions(repo, keys, context);
  await uploadObjects(repo, objectsOf(repo.files.standIns(keys)), undefined, context);
}
