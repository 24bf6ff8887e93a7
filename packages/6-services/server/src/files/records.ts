import { asBuffer, mapInOrder } from '@shoal/core';
import { blobCacheOf } from '@shoal/maintenance';
import { storeFormat } from '@shoal/repo';
import type { FileRequest } from '@shoal/wire';
import type { WireCall } from '../call.ts';
import { BUILD_RECORDS } from './build.ts';
import { buildLargeRecord, replyInPieces } from './large-record.ts';
import { ReplyBuffer } from './reply-buffer.ts';
import { requireShallowServer } from './revision.ts';

const KEYS_IN_TASK = 64;
const TASKS_AHEAD = 6;
/** After building this many records without a pause, a server takes it that a first checkout is waiting. */
const MOST_BUILT_AT_LEISURE = 1000;

/**
 * The length and the record of each key, in order, from the server's pack cache or else built on worker threads. Groups
 * depend on what the client has, so they are never cached.
 */
export async function* recordsOf(
  { state, repo, context }: WireCall,
  keys: readonly FileRequest[],
): AsyncGenerator<Buffer> {
  requireShallowServer(repo.config);
  const cache = state.records(repo);
  const build = async (wanted: readonly FileRequest[]): Promise<Map<FileRequest, Buffer>> => {
    const built = new Map<FileRequest, Buffer>();
    if (wanted.length === 0) return built;
    state.built += wanted.length;
    state.builtSincePause += wanted.length;
    const hurry = state.builtSincePause > MOST_BUILT_AT_LEISURE ? { blobFolder: blobCacheOf(repo) } : undefined;
    const input = { layout: repo.layout, format: storeFormat(repo.requirements.read()), keys: wanted, hurry };
    const { records, sizes } = await repo.resources.runnerFor(state.built, repo.config).run(BUILD_RECORDS, input);
    let end = 0;
    for (const [index, key] of wanted.slice(0, sizes.length).entries()) {
      const record = asBuffer(records.subarray(end, end + (sizes[index] ?? 0)));
      end += record.length;
      built.set(key, record);
      if (!key.others && record.length > 0) cache.add(key, record);
    }
    state.flushSoon(repo);
    return built;
  };
  const batches = Array.from({ length: Math.ceil(keys.length / KEYS_IN_TASK) }, (_, index) =>
    keys.slice(index * KEYS_IN_TASK, (index + 1) * KEYS_IN_TASK),
  );
  // A failure is ignored here. The key is built again below, so that its error comes after the records before it have
  // been sent.
  const prepare = async (batch: FileRequest[]) => {
    const readers = batch[0]?.others ? [] : cache.find(batch);
    return { batch, readers, built: await build(batch.filter((_, index) => !readers[index])).catch(() => undefined) };
  };
  for await (const { batch, readers, built } of mapInOrder(batches, prepare, TASKS_AHEAD, context.signal)) {
    const buffer = new ReplyBuffer();
    for (const [index, key] of batch.entries()) {
      const ready = readers[index]?.() ?? built?.get(key);
      if (!ready || buffer.isFull) yield buffer.take();
      const record = ready ?? (await build([key])).get(key);
      if (Buffer.isBuffer(record) && record.length > 0) {
        buffer.add(record);
        continue;
      }
      yield buffer.take();
      yield* record?.length ? replyInPieces(record) : buildLargeRecord({ repo, context }, key, cache);
    }
    yield buffer.take();
  }
}
