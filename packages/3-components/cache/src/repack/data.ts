import { asBuffer, type Context, mapInOrder, type Node, Progress, type TaskRunner } from '@shoal/core';
import { DataPackWriter } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import type { FileCache } from '../store/file-cache.ts';
import { newCacheHandle } from '../store/thread-cache.ts';
import type { PlannedRevision } from './chains.ts';
import { ENCODE_REVISIONS } from './encode.ts';
import { MAX_DATA_ENTRIES, type PackLimits } from './limits.ts';

const BATCH_BYTES = 2 << 20;
const BATCH_REVISIONS = 128;

export interface DataJob {
  /** Damage that the workers find is added to this cache's `suspects`. */
  readonly cache: FileCache;
  readonly plan: Iterable<PlannedRevision>;
  readonly censored: ReadonlySet<Node>;
  readonly expectedCount: number;
  readonly limits: PackLimits;
  /** Receives the stem of each new pack as soon as the pack is finished. */
  readonly stems: string[];
}

/** Writes the planned revisions to new datapacks. The workers encode, and this thread appends in the planned order. */
export async function writeDataPacks(job: DataJob, runner: TaskRunner, context: Context): Promise<void> {
  const { cache, limits, stems, censored } = job;
  const folder = packFolder(cache.location);
  const handle = newCacheHandle(cache.location, 'maintenance');
  let writer = new DataPackWriter(folder);
  const finishPack = (): void => {
    const stem = writer.finish();
    if (stem !== undefined) stems.push(stem);
    writer[Symbol.dispose]();
    writer = new DataPackWriter(folder);
  };
  using progress = new Progress(context, 'repacking data', 'revisions', job.expectedCount);
  try {
    const encode = (revisions: PlannedRevision[]) =>
      runner.run(ENCODE_REVISIONS, { handle, revisions, censored }).finally(() => progress.advance(revisions.length));
    for await (const { entries, cuts, suspects } of mapInOrder(
      batchesOf(job.plan),
      encode,
      3 * runner.width,
      context.signal,
    )) {
      for (const [path, suspect] of suspects) cache.suspects.set(path, suspect);
      writer.addEncoded(asBuffer(entries.subarray(0, cuts[0])));
      for (const [index, start] of cuts.entries()) {
        const piece = asBuffer(entries.subarray(start, cuts[index + 1]));
        const overflows = limits.maxPackSize > 0 && writer.size + piece.length > limits.maxPackSize;
        if (overflows || writer.count >= MAX_DATA_ENTRIES) finishPack();
        writer.addEncoded(piece);
      }
    }
    finishPack();
  } finally {
    writer[Symbol.dispose]();
  }
}

function* batchesOf(plan: Iterable<PlannedRevision>): Generator<PlannedRevision[]> {
  let batch: PlannedRevision[] = [];
  let bytes = 0;
  for (const revision of plan) {
    batch.push(revision);
    bytes += revision.storedSize;
    if (bytes < BATCH_BYTES && batch.length < BATCH_REVISIONS) continue;
    yield batch;
    batch = [];
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}
