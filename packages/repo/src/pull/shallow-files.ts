import { parentKeys } from '@shoal/cache';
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
import type { HistoryEntry } from '@shoal/pack';
import type { RevisionDelta } from '@shoal/wire';
import { sourceOf } from '../files/contents.ts';
import { ensureRevisions, readRevisions } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

type Received = ReadonlyMap<RepoPath, readonly RevisionDelta[]>;

/**
 * Keeps revisions of shallow files that came in a changegroup: from another clone, or a server without remotefilelog.
 * The file server may not have them, so they go to the clone's own store and not to the cache.
 */
export async function storeShallowRevisions(repo: Repo, received: Received, context: Context): Promise<void> {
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
  for (const { key, raw } of rebuild(repo, received, bases))
    repo.files.local.write(key, raw, repo.files.ancestry(key, entries));
}

function* rebuild(
  repo: Repo,
  received: Received,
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
      const isHashed = raw && (raw.flags === 0 || repo.files.processors.checkRaw(raw, key));
      if (
        !raw ||
        (isHashed && hashRevision(p1, p2, raw.bytes) !== node) ||
        (flags & CENSORED_FLAG && !isTombstone(raw.bytes))
      ) {
        throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
      }
      texts.set(node, raw.bytes);
      const source = sourceOf(repo, { ...key, raw, parents: raw.flags === 0 ? undefined : [p1, p2] });
      yield { key, raw, entry: { node, p1: source?.node ?? p1, p2, linknode, copyFrom: source?.path } };
    }
  }
}
