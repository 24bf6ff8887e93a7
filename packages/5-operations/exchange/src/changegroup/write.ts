import { type Context, type Rev, writeAtomically } from '@shoal/core';
import { uploadLfsObjects } from '@shoal/files';
import { markersFor, Phases } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { heads } from '@shoal/revlog';
import { type ChangegroupVersion, encodeBundleFile, type PhaseHead, type WritableCompression } from '@shoal/wire';
import { gatherChangegroup } from './gather.ts';

export interface BundleOptions {
  /** 02 unless said otherwise. */
  readonly version?: ChangegroupVersion;
  /** gzip unless said otherwise. */
  readonly compression?: WritableCompression;
  /** Records the phases. Without this, the changesets are drafts when the bundle is applied. */
  readonly withPhases?: boolean;
  readonly withMarkers?: boolean;
  readonly withoutShallowFiles?: boolean;
  /** For a bundle that goes to someone else, who will look for its LFS objects in the LFS store. */
  readonly uploadsObjects?: boolean;
}

/** Writes `revs`, which ascend, and their file revisions to a bundle file, and syncs it to the disk. */
export async function writeBundle(
  repo: Repo,
  file: string,
  revs: readonly Rev[],
  options: BundleOptions,
  context: Context,
): Promise<void> {
  const { version = '02', compression = 'gzip', withoutShallowFiles = false } = options;
  const changegroup = await gatherChangegroup(
    repo,
    revs,
    { version, files: withoutShallowFiles ? 'none' : 'all' },
    context,
  );
  if (options.uploadsObjects) await uploadLfsObjects(repo, changegroup.objects, undefined, context);
  const markers = options.withMarkers
    ? markersFor(
        repo,
        revs.map((rev) => repo.store.changelog.node(rev)),
      )
    : undefined;
  writeAtomically(
    file,
    encodeBundleFile(changegroup, compression, options.withPhases ? phaseHeads(repo, revs) : [], markers),
  );
}

function phaseHeads(repo: Repo, revs: readonly Rev[]): PhaseHead[] {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  return [...new Set(revs.map((rev) => phases.of(rev)))].flatMap((phase) => {
    const inPhase = revs.filter((rev) => phases.of(rev) === phase);
    return heads(changelog, inPhase).map((rev) => ({ phase, node: changelog.node(rev) }));
  });
}
