import type { Context } from '@shoal/core';
import { ensureRevisions, lfsObjectsOf, uploadLfsObjects } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { selectRevisions } from '@shoal/select';

/** Uploads the objects that changesets bring, by default the working copy's parent. */
export async function uploadLfsObjectsOf(repo: Repo, revsets: readonly string[], context: Context): Promise<void> {
  const { changelog, manifests } = repo.store;
  const revs = await selectRevisions(repo, revsets.length > 0 ? revsets : ['.'], context);
  const keys = revs.flatMap((rev) => {
    const { manifest, files } = changelog.read(rev);
    const listed = new Set(files);
    return manifests.added(manifest).filter(({ path }) => listed.has(path));
  });
  await ensureRevisions(repo, keys, context);
  await uploadLfsObjects(repo, lfsObjectsOf(repo.files.flaggedRevisions(keys)), undefined, context);
}
