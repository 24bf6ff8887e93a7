import {
  type Context,
  checkpoint,
  describeKey,
  pathToText,
  type RepoPath,
  type Rev,
  refuseUnknownFlags,
  ShoalError,
  toRev,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { Filelog, Revlog } from '@shoal/revlog';
import { findLinkRevs } from './linkrevs.ts';

const REVISIONS_BETWEEN_CHECKPOINTS = 256;

/**
 * Verifies the received revisions from `first` on, which were stored unchecked. It is skipped if that would hash more
 * than `shoal.checkhistory`: each text is checked anyway when it is read, and ssh and TLS detect damage in transit.
 */
export async function verifyReceivedRevisions(
  repo: Repo,
  first: { changeset: Rev; manifest: Rev },
  context: Context,
): Promise<void> {
  const { store } = repo;
  const { changelog, manifests } = store;
  if (!fitsBudget(repo.config.get('shoal.checkhistory'), [changelog, first.changeset], [manifests, first.manifest]))
    return;
  const check = async (
    log: Filelog | Revlog,
    revs: Iterable<Rev>,
    what: string,
    belongs: (rev: Rev, link: Rev) => boolean,
  ) => {
    for (const rev of revs) {
      if (rev % REVISIONS_BETWEEN_CHECKPOINTS === 1) await checkpoint(context.signal);
      refuseUnknownFlags(log.flags(rev), what);
      const [{ length }, link] = [log.raw(rev).bytes, log.linkRev(rev)];
      if (('size' in log && log.size(rev) !== length) || link < 0 || link >= changelog.length || !belongs(rev, link))
        throw new ShoalError('corrupt', `revision ${rev} of ${what} arrived damaged`);
    }
  };
  const revs = range(changelog, first.changeset);
  await check(changelog, revs, 'the changelog', (rev, link) => rev === link && changelog.flags(rev) === 0);
  const isOfItsChangeset = (rev: Rev, link: Rev) =>
    manifests.flags(rev) === 0 && changelog.read(link).manifest === manifests.node(rev);
  await check(manifests, range(manifests, first.manifest), 'the manifest', isOfItsChangeset);
  const { files, folders } = await findLinkRevs(store, revs, { wants: (path) => !repo.files.isShallow(path) }, context);
  // Finding the trees has read them, which checks all but their links.
  for (const [path, links] of folders) {
    const log = manifests.folderLog(path);
    for (const node of links.keys()) {
      const link = log.linkRev(log.rev(node));
      if (link < 0 || link >= changelog.length)
        throw new ShoalError('corrupt', `revision ${log.rev(node)} of the tree ${pathToText(path)}/ arrived damaged`);
    }
  }
  for (const [path, links] of files) {
    const filelog = store.filelog(path);
    const found = [...links.keys()].map((node) => {
      const rev = filelog.find(node);
      if (rev === undefined) throw new ShoalError('corrupt', `missing file data for ${describeKey({ path, node })}`);
      return rev;
    });
    await check(filelog, found, pathToText(path), () => true);
  }
}

/**
 * Throws if a changeset from `first` on lacks one of its filelog revisions, as those in a narrower clone's bundle may.
 * It is skipped for as much history as `verifyReceivedRevisions` skips.
 */
export async function requireFileRevisions(repo: Repo, first: Rev, context: Context): Promise<void> {
  const { store } = repo;
  if (!fitsBudget(repo.config.get('shoal.checkhistory'), [store.changelog, first])) return;
  const wants = (path: RepoPath) => !repo.files.isShallow(path);
  const { files } = await findLinkRevs(store, range(store.changelog, first), { wants }, context);
  for (const [path, links] of files) {
    const filelog = store.filelog(path);
    const node = [...links.keys()].find((one) => !filelog.has(one));
    if (node !== undefined)
      throw new ShoalError('corrupt', `missing file data for ${describeKey({ path, node })}`, {
        hint: 'the bundle may come from a narrow clone that leaves out more than this repository does',
      });
  }
}

function range(log: Revlog, first: Rev): Rev[] {
  return Array.from({ length: log.length - first }, (_, index) => toRev(first + index));
}

/** The fixed cost of checking one revision, as the number of bytes that could be hashed in the same time. */
const REVISION_OVERHEAD = 16 << 10;

function fitsBudget(budget: number, ...logs: [Revlog, Rev][]): boolean {
  let left = budget;
  for (const [log, first] of logs)
    for (let rev = first; rev < log.length && left >= 0; rev++) left -= log.size(rev) + REVISION_OVERHEAD;
  return left >= 0;
}
