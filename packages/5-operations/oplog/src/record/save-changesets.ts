import { hash } from 'node:crypto';
import fs from 'node:fs';
import { NULL_REV, type Rev, silentContext } from '@shoal/core';
import { writeBundle } from '@shoal/exchange';
import { Phases, PUBLIC } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { SavedChangesets } from '../log/entry.ts';
import { diskSize, type ObjectFolder } from '../log/objects.ts';

/**
 * Bundles `revs`, which ascend. It fetches nothing: a shallow file's revision stays in the clone's own store when its
 * changeset is stripped, or else is on the server.
 */
export async function saveChangesets(
  repo: Repo,
  objects: ObjectFolder,
  revs: readonly Rev[],
): Promise<SavedChangesets> {
  const { changelog, manifests } = repo.store;
  const bundle = `${hash('sha1', revs.map((rev) => changelog.node(rev)).join(''))}.hg`;
  const file = objects.prepare(bundle);
  await writeBundle(repo, file, revs, { withoutShallowFiles: true }, silentContext());
  objects.uncounted += diskSize(fs.statSync(file).size);

  const phases = new Phases(repo);
  const drafts = new Set(repo.isShallow ? revs.filter((rev) => phases.of(rev) !== PUBLIC) : []);
  const bases = [...drafts]
    .flatMap((rev) => changelog.parents(rev))
    .filter((rev) => rev !== NULL_REV && !drafts.has(rev));
  return {
    bundle,
    bases: [...new Set(bases)].map((rev) => changelog.node(rev)),
    files: [...drafts]
      .flatMap((rev) => manifests.added(changelog.read(rev).manifest))
      .map(({ path, node }) => ({ path, node })),
  };
}
