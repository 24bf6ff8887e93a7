import {
  CENSORED_FLAG,
  type Context,
  isShoalError,
  LFS_FLAG,
  type Node,
  NULL_REV,
  Progress,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  shortNode,
  timedCheckpoint,
  toRev,
} from '@shoal/core';
import { encodeDelta, HUNK_HEADER_SIZE } from '@shoal/delta';
import { requireLfs } from '@shoal/files';
import { type Repo, TREE_MANIFESTS } from '@shoal/repo';
import { type Filelog, heads, type Transaction } from '@shoal/revlog';
import type { ChangegroupPart, RevisionDelta } from '@shoal/wire';
import { repairLinknodes } from './linknodes.ts';
import { receivesManifests, storedRevlogs } from './narrow.ts';
import { storeShallowRevisions } from './shallow-files.ts';

export interface AppliedChangegroup {
  /** All the changesets in the changegroup, including those that the store already had. */
  readonly revs: readonly Rev[];
  readonly files: number;
  /** The number of file revisions. */
  readonly revisions: number;
}

export const NOTHING_APPLIED: AppliedChangegroup = { revs: [], files: 0, revisions: 0 };

/** Adds a changegroup's revisions to the store. A narrow clone leaves out the trees and files that are outside it. */
export async function applyChangegroup(
  repo: Repo,
  transaction: Transaction,
  part: ChangegroupPart & { readonly isRestored?: boolean },
  context: Context,
): Promise<AppliedChangegroup> {
  if (part.treeManifest) requireTreeManifests(repo);
  await using _signals = context.catchSignals?.();
  const pause = timedCheckpoint(context.signal);
  const { changelog, manifests } = repo.store;
  const first = changelog.length;
  const revs: Rev[] = [];
  const counts = { files: 0, revisions: 0 };
  const shallow = new Map<RepoPath, RevisionDelta[]>();
  const isStored = storedRevlogs(repo.narrow);
  const hasManifests = receivesManifests(repo.narrow);
  let hasLfs = false;
  const wantedManifests = new Set<Node>();
  const status = (text: string) => context.emit({ kind: 'status', text });

  const linkRev = (delta: RevisionDelta): Rev => {
    const rev = changelog.find(delta.linknode);
    if (rev === undefined)
      throw new ShoalError('corrupt', `received a revision of unknown changeset ${shortNode(delta.linknode)}`);
    return rev;
  };
  const addAll = async (revlog: Filelog, deltas: AsyncIterable<RevisionDelta>, progress?: Progress): Promise<void> => {
    for await (const delta of deltas) {
      await pause();
      const rev = revlog.addDelta(transaction, {
        ...delta,
        isRestored: part.isRestored ?? false,
        linkRev: revlog === changelog ? toRev(revlog.length) : linkRev(delta),
      });
      if (revlog === changelog) revs.push(rev);
      if (revlog === changelog && rev >= first && hasManifests) wantedManifests.add(changelog.read(rev).manifest);
      hasLfs ||= (delta.flags & LFS_FLAG) !== 0;
      progress?.advance();
    }
  };

  for await (const section of part.sections) {
    if (section.kind === 'changelog') {
      status('adding changesets');
      using progress = new Progress(context, 'changesets', 'revisions', part.changesetCount);
      await addAll(changelog, section.deltas, progress);
    } else if (section.kind === 'manifest') {
      status('adding manifests');
      using progress = new Progress(context, 'manifests', 'revisions', wantedManifests.size);
      if (hasManifests) await addAll(manifests, section.deltas, progress);
      status('adding file changes');
    } else if (!isStored(section)) {
      context.emit({ kind: 'debug', text: `leaving out ${pathToText(section.path)}: it is outside the narrow clone` });
    } else if (section.kind === 'tree') {
      await addAll(manifests.folderLog(section.path), section.deltas);
    } else if (repo.files.isShallow(section.path)) {
      const deltas: RevisionDelta[] = [];
      for await (const delta of section.deltas) deltas.push(delta);
      hasLfs ||= deltas.some(({ flags }) => flags & LFS_FLAG);
      shallow.set(section.path, deltas);
      counts.revisions += deltas.length;
      counts.files++;
    } else {
      const filelog = repo.store.filelog(section.path);
      const before = filelog.length;
      await addAll(filelog, withUsableBases(filelog, section.path, section.deltas));
      // In a shallow clone hg counts shallow files alone.
      if (repo.isShallow) continue;
      counts.revisions += filelog.length - before;
      counts.files++;
    }
  }
  for (const node of wantedManifests) {
    if (!manifests.has(node))
      throw new ShoalError('corrupt', `received a changeset without its manifest ${shortNode(node)}`);
    requireFolders(repo, node);
  }
  // The deltas of flat manifests are stored unchecked. A bad one corrupts all its descendants, so reading the new heads
  // detects it before the commit.
  for (const head of heads(changelog, revs)) if (head >= first) repo.manifest(head);
  await storeShallowRevisions(repo, transaction, shallow, context);
  await repairLinknodes(repo, revs, context);
  if (hasLfs) requireLfs(repo);
  return { revs, ...counts };
}

/** Finding a manifest's new folders reads them, and so fails if one did not come. */
function requireFolders({ store }: Repo, manifest: Node): void {
  try {
    store.manifests.newFolders(manifest);
  } catch (error) {
    if (!isShoalError(error, 'not-found')) throw error;
    throw new ShoalError('corrupt', `received a changeset without one of its trees: ${error.message}`, {
      hint: 'the source may be a narrow clone, or have access rules, that leave out more than this clone does',
      cause: error,
    });
  }
}

/**
 * Refuses a delta whose base is censored here, since the sender made it against the original text. A delta that
 * replaces the whole tombstone is allowed.
 */
async function* withUsableBases(
  filelog: Filelog,
  path: RepoPath,
  deltas: AsyncIterable<RevisionDelta>,
): AsyncGenerator<RevisionDelta> {
  for await (const delta of deltas) {
    const base = filelog.find(delta.base) ?? NULL_REV;
    if (filelog.flags(base) & CENSORED_FLAG && !filelog.has(delta.node)) {
      const { length } = filelog.raw(base).bytes;
      const whole = encodeDelta([{ start: 0, end: length, data: delta.delta.subarray(HUNK_HEADER_SIZE) }]);
      if (!whole.equals(delta.delta))
        throw new ShoalError('state', `received delta base is censored: data/${pathToText(path)}`);
    }
    yield delta;
  }
}

function requireTreeManifests({ store, requirements }: Repo): void {
  if (store.manifests.hasTrees) return;
  if (store.changelog.length > 0) {
    throw new ShoalError('state', 'the incoming changesets have tree manifests, and this repository has flat ones', {
      hint: 'make a new clone',
    });
  }
  requirements.set(TREE_MANIFESTS, true);
  store.useTreeManifests();
}
