import { type Context, checkpoint, type FileKey, fileContents } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { readFiles } from './read.ts';

const FIRST_WINDOW = 256;
const LARGEST_WINDOW = 32_768;
const GROWTH = 8;

/**
 * Groups planned work so that each group can share one fetch. `size` counts an item's file revisions. The first window
 * is small, so that output starts soon, and later ones grow, so that there are few of them.
 */
export async function* inWindows<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  size: (item: Item) => number,
  { signal }: Context,
): AsyncGenerator<Item[]> {
  let [window, filled, limit]: [Item[], number, number] = [[], 0, FIRST_WINDOW];
  for await (const item of items) {
    window.push(item);
    filled += Math.max(size(item), 1);
    await checkpoint(signal);
    if (filled < limit) continue;
    yield window;
    [window, filled, limit] = [[], 0, Math.min(limit * GROWTH, LARGEST_WINDOW)];
  }
  if (window.length > 0) yield window;
}

const PLANNED_TOGETHER = 128;

/**
 * Maps `items` lazily and in order, but works through each batch by ascending `revOf`. A manifest is one delta away
 * from its parent's, whereas going backwards would rebuild each from the start of its chain.
 */
export async function* planOldestFirst<Item, Plan>(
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
  for await (const item of items) if (batch.push(item) === PLANNED_TOGETHER) yield* await planBatch();
  yield* await planBatch();
}

const FILES_PER_CHECKPOINT = 32;

/** Gives the contents of `keys` one call at a time, in order. The first call fetches all that are missing. */
export function contentsInTurn(repo: Repo, keys: readonly FileKey[], context: Context): () => Promise<Buffer> {
  const texts = readFiles(repo, keys, context);
  let count = 0;
  return async () => {
    if (++count % FILES_PER_CHECKPOINT === 0) await checkpoint(context.signal);
    const next = await texts.next();
    if (next.done) throw new RangeError(`more than the ${keys.length} planned files were read`);
    return fileContents(next.value[1]);
  };
}
