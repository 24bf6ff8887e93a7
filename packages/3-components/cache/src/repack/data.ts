import { asBuffer, type Context, mapInOrder, type Node, NULL_NODE, Progress, type TaskRunner } from '@shoal/core';
import { DataPackWriter, type StreamedEntry } from '@shoal/pack';
import { type CacheLocation, packFolder } from '../layout/location.ts';
import type { FileCache } from '../store/file-cache.ts';
import { newCacheHandle } from '../store/thread-cache.ts';
import type { PlannedRevision } from './chains.ts';
import { ENCODE_REVISIONS, type EncodedBatch } from './encode.ts';
import { MAX_DATA_ENTRIES, type PackLimits } from './limits.ts';

const BATCH_BYTES = 2 << 20;
const BATCH_REVISIONS = 128;
/** A batch that starts within a chain must rebuild its first base, so a batch grows this much to end with a chain. */
const MAX_OVERFILL = 8;

/** Writes entries to as many datapacks as the limits call for. Disposal removes a pack that is not finished. */
export class DataOutput implements Disposable {
  readonly stems: string[] = [];
  private writer: DataPackWriter;

  constructor(
    private readonly cache: FileCache,
    private readonly limits: PackLimits,
  ) {
    this.writer = this.newWriter();
  }

  /** Damage that the worker found is added to the cache's `suspects`. */
  add({ entries, cuts, suspects }: EncodedBatch): void {
    for (const [path, suspect] of suspects) this.cache.suspects.set(path, suspect);
    this.writer.addEncoded(asBuffer(entries.subarray(0, cuts[0])));
    for (const [index, start] of cuts.entries()) {
      const piece = asBuffer(entries.subarray(start, cuts[index + 1]));
      this.makeRoom(piece.length);
      this.writer.addEncoded(piece);
    }
  }

  /** Whether a delta against `base` can be added now. */
  hasBase(base: Node): boolean {
    return this.writer.hasBase(base);
  }

  addEntry(entry: StreamedEntry): void {
    if (entry.base === NULL_NODE) this.makeRoom(entry.data.length);
    this.writer.add(entry);
  }

  flush(): void {
    const stem = this.writer.finish();
    if (stem !== undefined) this.stems.push(stem);
    this.writer[Symbol.dispose]();
    this.writer = this.newWriter();
  }

  [Symbol.dispose](): void {
    this.writer[Symbol.dispose]();
  }

  private makeRoom(bytes: number): void {
    const { maxPackSize } = this.limits;
    const overflows = maxPackSize > 0 && this.writer.size + bytes > maxPackSize;
    if (overflows || this.writer.count >= MAX_DATA_ENTRIES) this.flush();
  }

  /** A base may vanish between two batches, or give way to an identical file that is stored as an LFS pointer. */
  private newWriter(): DataPackWriter {
    return new DataPackWriter(packFolder(this.cache.location), 'self-contained');
  }
}

export interface DataJob {
  readonly location: CacheLocation;
  readonly plan: Iterable<PlannedRevision>;
  readonly censored: ReadonlySet<Node>;
  readonly expectedCount: number;
}

/** The workers encode the planned revisions, and this thread appends them in the planned order. */
export async function writeRevisions(
  { location, plan, censored, expectedCount }: DataJob,
  output: DataOutput,
  runner: TaskRunner,
  context: Context,
): Promise<void> {
  const handle = newCacheHandle(location, 'maintenance');
  using progress = new Progress(context, 'repacking data', 'revisions', expectedCount);
  const encode = (revisions: PlannedRevision[]) =>
    runner.run(ENCODE_REVISIONS, { handle, revisions, censored }).finally(() => progress.advance(revisions.length));
  for await (const batch of mapInOrder(batchesOf(plan), encode, 3 * runner.width, context.signal)) output.add(batch);
}

function* batchesOf(plan: Iterable<PlannedRevision>): Generator<PlannedRevision[]> {
  let batch: PlannedRevision[] = [];
  let bytes = 0;
  for (const revision of plan) {
    const fullness = Math.max(bytes / BATCH_BYTES, batch.length / BATCH_REVISIONS);
    if (fullness >= (revision.base ? MAX_OVERFILL : 1)) {
      yield batch;
      [batch, bytes] = [[], 0];
    }
    batch.push(revision);
    bytes += revision.storedSize;
  }
  if (batch.length > 0) yield batch;
}
