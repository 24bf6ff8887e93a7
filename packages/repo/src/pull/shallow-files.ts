import { describeKey, parentKeys, refuseFlags } from '@shoal/cache';
import {
  type Context,
  copySource,
  type FileKey,
  fileKeyId,
  hashRevision,
  type Node,
  NULL_NODE,
  type RepoPath,
  ShoalError,
} from '@shoal/core';
import { applyDelta } from '@shoal/delta';
import type { HistoryEntry } from '@shoal/pack';
import type { RevisionDelta } from '@shoal/wire';
import { ensureFiles, readFiles } from '../files/fetch.ts';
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
  for await (const [key, text] of readFiles(repo, keysOf('base').filter(isElsewhere), context))
    bases.set(fileKeyId(key), text);

  // A blob holds its whole ancestry, which may pass through other files. So all entries are known before any is written.
  const entries = new Map<string, HistoryEntry>();
  const parents: FileKey[] = [];
  for (const { key, entry } of rebuild(received, bases)) {
    entries.set(fileKeyId(key), entry);
    parents.push(...parentKeys(key.path, entry).filter(isElsewhere));
  }
  await ensureFiles(repo, parents, context);
  for (const { key, text } of rebuild(received, bases))
    repo.files.local.write(key, text, repo.files.ancestry(key, entries));
}

function* rebuild(
  received: Received,
  bases: ReadonlyMap<string, Buffer>,
): Generator<{ key: FileKey; text: Buffer; entry: HistoryEntry }> {
  for (const [path, deltas] of received) {
    const texts = new Map<Node, Buffer>([[NULL_NODE, Buffer.alloc(0)]]);
    for (const { node, p1, p2, linknode, base, delta, flags } of deltas) {
      const key = { path, node };
      refuseFlags(key, flags);
      const baseText = texts.get(base) ?? bases.get(fileKeyId({ path, node: base }));
      const text = baseText && applyDelta(baseText, delta, describeKey(key));
      if (!text || hashRevision(p1, p2, text) !== node) {
        throw new ShoalError('corrupt', `integrity check failed on ${describeKey(key)}`);
      }
      texts.set(node, text);
      const source = copySource(text);
      yield { key, text, entry: { node, p1: source?.node ?? p1, p2, linknode, copyFrom: source?.path } };
    }
  }
}
