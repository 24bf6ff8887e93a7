import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, type Node, Progress, ShoalError, timedCheckpoint } from '@shoal/core';
import { type Repo, storeFormat, TREE_MANIFESTS } from '@shoal/repo';
import { type RevlogPrefixes, Store, type Transaction } from '@shoal/revlog';
import { checkRevisions, type UncheckedRange } from './check.ts';
import { wantedRevlogs } from './extent.ts';
import type { RecordedRevlog, Snapshot } from './snapshot.ts';
import { CHANGELOG, type HistorySource, MANIFEST } from './source.ts';
import { addTail } from './tail.ts';
import { type Pause, startDigest, transfer } from './transfer.ts';

export interface CopyPlan {
  readonly source: HistorySource;
  /** The source's changelog, as the server was asked about it. */
  readonly changelog: RevlogPrefixes;
  /** How many of its first changesets are copied as they lie. */
  readonly changesets: number;
  /** The changesets that are then added one by one. */
  readonly tail: readonly Node[];
  /** Its record vouches for the revisions that it lists. The others are hashed. */
  readonly snapshot: Snapshot | undefined;
}

export interface CopiedHistory {
  readonly changesets: number;
  readonly files: number;
  readonly bytes: number;
  /** The snapshot whose record they have matched. */
  readonly matched: Pick<Snapshot, 'label' | 'record'> | undefined;
}

/**
 * Copies the first changesets of a source, and all that they need, into an empty store whose lock the caller holds. If
 * it throws, the store is as it was. It takes fewer changesets than planned where a revlog cannot be cut after them.
 */
export async function copyHistory(repo: Repo, plan: CopyPlan, context: Context): Promise<CopiedHistory> {
  for (let { changesets } = plan; changesets > 0; ) {
    let outcome: CopiedHistory | number | undefined;
    try {
      outcome = await tryCopy(repo, changesets === plan.changesets ? plan : { ...plan, changesets, tail: [] }, context);
    } finally {
      // A rollback leaves the folders.
      if (typeof outcome !== 'object' && !fs.existsSync(join(repo.layout.store, `${CHANGELOG}.i`)))
        for (const name of ['data', 'meta']) fs.rmSync(join(repo.layout.store, name), { recursive: true, force: true });
      repo.store.refresh();
    }
    if (typeof outcome === 'object') return outcome;
    changesets = outcome;
  }
  throw new ShoalError('state', 'its revlogs cannot be cut after any changeset');
}

/** Returns a number, and changes nothing, if only that many changesets can be taken. */
async function tryCopy(repo: Repo, plan: CopyPlan, context: Context): Promise<CopiedHistory | number> {
  const { source, changesets, tail, snapshot } = plan;
  const treeManifests = source.format.treeManifests ?? false;
  const wanted = wantedRevlogs(repo);
  const recorded = new Map(snapshot?.record.revlogs.map((revlog) => [revlog[0], revlog]));
  const names = [...new Set([...source.names(), ...recorded.keys()])].filter(wanted.revlog);
  const format = { ...storeFormat(repo.requirements.read()), treeManifests };
  // A store of its own has no cached text that could stand in for a damaged one.
  using store = new Store(repo.layout, format, { inside: () => wanted.scope });
  using transaction = store.transaction();
  using progress = new Progress(context, 'clone', 'bytes');
  const checkpoint = timedCheckpoint(context.signal);
  const pause: Pause = (bytes) => {
    progress.advance(bytes);
    return checkpoint();
  };
  const unchecked = new Map<string, UncheckedRange>();
  let [limit, files, bytes] = [changesets, 0, 0];
  for (const name of [...names, MANIFEST, CHANGELOG]) {
    const index = name === CHANGELOG ? plan.changelog : source.index(name);
    limit = index.limitFor(limit);
    if (limit < changesets) continue;
    const [count, first] = [index.countFor(changesets), recorded.get(name)?.[1] ?? 0];
    if (name === CHANGELOG && count !== changesets) throw new ShoalError('corrupt', `${name} has a wrong linkrev`);
    if (count === 0 && first === 0) continue;
    const sizes = await copyRevlog(transaction, { source, name, index, count, recorded: recorded.get(name) }, pause);
    files += sizes.length;
    bytes = sizes.reduce((sum, size) => sum + size, bytes);
    if (first < count) unchecked.set(name, { first, end: count });
  }
  if (limit < changesets) return limit;
  store.refresh();
  using from = tail.length > 0 ? source.openStore?.(wanted.scope) : undefined;
  if (from) await addTail(transaction, { from, to: store, nodes: tail, wanted }, unchecked, context);
  await checkRevisions(store, unchecked, wanted, context);
  if (treeManifests) repo.requirements.set(TREE_MANIFESTS, true);
  transaction.commit();
  if (treeManifests) repo.store.useTreeManifests();
  return { changesets: changesets + tail.length, files, bytes, matched: snapshot };
}

interface RevlogCopy {
  readonly source: HistorySource;
  readonly name: string;
  readonly index: RevlogPrefixes;
  readonly count: number;
  readonly recorded: RecordedRevlog | undefined;
}

/** Returns the sizes of the files. */
async function copyRevlog(
  transaction: Transaction,
  { source, name, index, count, recorded }: RevlogCopy,
  pause: Pause,
): Promise<number[]> {
  const [, recordedCount = 0, expected] = recorded ?? [];
  if (recordedCount < count) index.requireContiguous(count);
  const [digest, file, size] = [startDigest(index, recordedCount), index.indexFile(count), index.dataSize(count)];
  if (!index.isInline) {
    using data = source.openData(name);
    const to = count > 0 ? transaction.create(`${name}.d`) : undefined;
    await transfer(data, to, { size, digest, hashed: index.dataSize(recordedCount), pause });
  }
  if (expected !== undefined && digest.digest('hex') !== expected)
    throw new ShoalError('corrupt', `${name} differs from what the server sent`);
  if (count === 0) return [];
  transaction.append(`${name}.i`, 0, file);
  await pause(file.length);
  return index.isInline ? [file.length] : [file.length, size];
}
