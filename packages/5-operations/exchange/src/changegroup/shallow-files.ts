import { matchingEntry, type NewBlob, parentKeys } from '@shoal/cache';
import {
  CENSORED_FLAG,
  type Context,
  describeKey,
  type FileKey,
  fileKeyId,
  hashRevision,
  isTombstone,
  type Node,
  NULL_NODE,
  type RawText,
  type RepoPath,
  ShoalError,
} from '@shoal/core';
import { applyDelta } from '@shoal/delta';
import { copySourceOf, ensureRevisions, readRevisions } from '@shoal/files';
import type { HistoryEntry } from '@shoal/pack';
import { type Repo, secondParentCandidates } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import type { RevisionDelta } from '@shoal/wire';
import { storeOwnRevisions } from './linknodes.ts';

type DeltasByPath = ReadonlyMap<RepoPath, readonly RevisionDelta[]>;

/**
 * Keeps revisions of shallow files that came in a changegroup: from another clone, or a server without remotefilelog.
 * The file server may not have them, so they go to the clone's own store and not to the cache.
 */
export async function storeShallowRevisions(
  repo: Repo,
  transaction: Transaction,
  received: DeltasByPath,
  context: Context,
): Promise<void> {
  const keysOf = (field: 'node' | 'base') =>
    [...received].flatMap(([path, deltas]) => deltas.map((delta) => ({ path, node: delta[field] })));
  const arrived = new Set(keysOf('node').map(fileKeyId));
  const isElsewhere = (key: FileKey) => key.node !== NULL_NODE && !arrived.has(fileKeyId(key));

  const bases = new Map<string, Buffer>();
  for await (const [key, { raw }] of readRevisions(repo, keysOf('base').filter(isElsewhere), context))
    bases.set(fileKeyId(key), raw.bytes);

  // A blob holds its whole ancestry, which may pass through other files. So all entries are known before any is written.
  const entries = new Map<string, HistoryEntry>();
  const parents: FileKey[] = [];
  for (const { key, entry } of rebuild(repo, received, bases)) {
    entries.set(fileKeyId(key), entry);
    parents.push(...parentKeys(key.path, entry).filter(isElsewhere));
  }
  await ensureRevisions(repo, parents, context);
  function* blobs(): Generator<NewBlob> {
    for (const { key, raw } of rebuild(repo, received, bases))
      yield { key, raw, ancestry: repo.files.ancestry(key, entries) };
  }
  storeOwnRevisions(repo, transaction, blobs());
}

function* rebuild(
  repo: Repo,
  received: DeltasByPath,
  bases: ReadonlyMap<string, Buffer>,
): Generator<{ key: FileKey; raw: RawText; entry: HistoryEntry }> {
  for (const [path, deltas] of received) {
    const texts = new Map<Node, Buffer>([[NULL_NODE, Buffer.alloc(0)]]);
    for (const { node, p1, p2, linknode, base, delta, flags } of deltas) {
      const key = { path, node };
      const baseText = texts.get(base) ?? bases.get(fileKeyId({ path, node: base }));
      const bytes = baseText && applyDelta(baseText, delta, describeKey(key));
      // Before version 03, a changegroup has no flags.
      const raw = bytes && { flags: isTombstone(bytes) ? flags | CENSORED_FLAG : flags, bytes };
      const corrupt = () => new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
      if (!raw || (flags & CENSORED_FLAG && !isTombstone(raw.bytes))) throw corrupt();
      const isHashed = raw.flags === 0 || repo.files.processors.checkRaw(raw, key);
      const isSound = !isHashed || hashRevision(p1, p2, raw.bytes) === node;
      if (!isSound && raw.flags !== 0) throw corrupt();
      const source = copySourceOf(repo, { ...key, raw, parents: raw.flags === 0 ? undefined : [p1, p2] });
      // A copy's source takes the place of whichever parent is null.
      const other = source && p2 === NULL_NODE ? p1 : p2;
      const sent = { node, p1: source?.node ?? p1, p2: other, linknode, copyFrom: source?.path };
      const entry = isSound
        ? sent
        : matchingEntry(raw.bytes, sent, () => secondParentCandidates(repo.store, key, linknode));
      if (!entry) throw corrupt();
      texts.set(node, raw.bytes);
      yield { key, raw, entry };
    }
  }
}
