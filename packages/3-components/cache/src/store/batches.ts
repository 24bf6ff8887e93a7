/** How many loose blobs a worker is given at once. */
export const BATCH_BLOBS = 128;

export function* inBatches<Item>(items: Iterable<Item>, size = BATCH_BLOBS): Generator<Item[]> {
  let batch: Item[] = [];
  for (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
