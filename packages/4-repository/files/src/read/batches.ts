import { type Context, checkpoint, type FileKey, fileContents } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { checkContents } from './contents.ts';
import type { CheckedContents } from './large.ts';
import { openWithObjects, readFiles } from './read.ts';

const FIRST_BATCH = 256;
const LARGEST_BATCH = 32_768;
const GROWTH = 8;

/**
 * Groups items so that each batch can share one fetch. `size` counts an item's file revisions. The first batch is
 * small, so that output starts soon, and later ones grow, so that there are few fetches.
 */
export async function* inFetchBatches<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  size: (item: Item) => number,
  { signal }: Context,
): AsyncGenerator<Item[]> {
  let [batch, filled, limit]: [Item[], number, number] = [[], 0, FIRST_BATCH];
  for await (const item of items) {
    batch.push(item);
    filled += Math.max(size(item), 1);
    await checkpoint(signal);
    if (filled < limit) continue;
    yield batch;
    [batch, filled, limit] = [[], 0, Math.min(limit * GROWTH, LARGEST_BATCH)];
  }
  if (batch.length > 0) yield batch;
}

const MAPPED_TOGETHER = 128;

/**
 * Maps `items` lazily and in order, but works through each batch by ascending `revOf`. A manifest is one delta away
 * from its parent's, whereas going backwards would rebuild each from the start of its chain.
 */
export async function* mapOldestFirst<Item, Plan>(
  items: Iterable<Item> | AsyncIterable<Item>,
  revOf: (item: Item) => number,
  plan: (item: Item) => Promise<Plan>,
): AsyncGenerator<Plan> {
  let batch: Item[] = [];
  const planBatch = async (): Promise<Plan[]> => {
    const plans: Plan[] = [];
    for (const [index, item] of [...batch.entries()].sort(([, a], [, b]) => revOf(a) - revOf(b)))
      plans[index] = await plan(item);
    batch = [];
    return plans;
  };
  for await (const item of items) if (batch.push(item) === MAPPED_TOGETHER) yield* await planBatch();
  yield* await planBatch();
}

const FILES_PER_CHECKPOINT = 32;

/** Gives the contents of `keys` one call at a time, in order. The first call fetches all that are missing. */
export function sequentialReader(repo: Repo, keys: readonly FileKey[], context: Context): () => Promise<Buffer> {
  const next = oneByOne(readFiles(repo, keys, context), context);
  return async () => fileContents(await next());
}

/** As `sequentialReader`, but large contents come in pieces. */
export function sequentialOpener(
  repo: Repo,
  keys: readonly FileKey[],
  context: Context,
): () => Promise<CheckedContents> {
  const next = oneByOne(openWithObjects(repo, keys, context), context);
  return async () => checkContents(repo, await next(), context);
}

function oneByOne<Value>(found: AsyncIterator<readonly [FileKey, Value]>, { signal }: Context): () => Promise<Value> {
  let count = 0;
  return async () => {
    if (++count % FILES_PER_CHECKPOINT === 0) await checkpoint(signal);
    const next = await found.next();
    if (next.done) throw new RangeError(`more than the ${count - 1} planned files were read`);
    return next.value[1];
  };
}
