import { type Context, checkpoint, type FileKey, fileKeyId } from '@shoal/core';
import { ensureRevisions, readRevisions } from '@shoal/files';
import type { Repo, StoredRevision } from '@shoal/repo';

/** The number of rows that share one fetch. Each batch is twice the last, up to the largest. */
const FIRST_BATCH = 128;
const LARGEST_BATCH = 2048;
const ROWS_PER_CHECKPOINT = 512;

/**
 * Lets synchronous code, such as a template, use data that must be fetched. Asking for missing data queues it and gives
 * `undefined`. `evaluateRows` then fetches for many rows at once, and evaluates those rows again.
 */
export class TemplateFetchQueue {
  private readonly files = new Map<string, FileKey>();
  private readonly usedCaches = new Set<ResultCache<unknown>>();
  private readonly tasks = new Map<string, () => Promise<void>>();

  constructor(
    private readonly repo: Repo,
    private readonly context: Context,
  ) {}

  /** The result of `work`, which is kept in `results` under `id` until the rows that asked for it are done. */
  result<Result>(results: ResultCache<Result>, id: string, work: () => Promise<Result>): Result | undefined {
    if (results.has(id)) return results.get(id);
    this.usedCaches.add(results);
    this.tasks.set(`${results.name} ${id}`, async () => void results.set(id, await work()));
    return undefined;
  }

  /** What `summarize` makes of the stored revision `key`. */
  fromRevision<Result>(
    results: ResultCache<Result>,
    key: FileKey,
    summarize: (revision: StoredRevision) => Result,
  ): Result | undefined {
    const id = fileKeyId(key);
    if (results.has(id)) return results.get(id);
    const revision = this.repo.files.readStored(key);
    if (revision) return summarize(revision);
    this.files.set(id, key);
    return this.result(results, id, async () =>
      summarize((await readRevisions(this.repo, [key], this.context).next()).value[1]),
    );
  }

  /** Maps `rows` in order. While nothing is needed, each result comes before the next row is taken. */
  async *evaluateRows<Row, Result>(
    rows: Iterable<Row> | AsyncIterable<Row>,
    map: (row: Row, index: number) => Result,
  ): AsyncGenerator<Result> {
    let batch: (() => Result)[] = [];
    let [count, size] = [0, FIRST_BATCH];
    for await (const row of rows) {
      const index = count++;
      if (count % ROWS_PER_CHECKPOINT === 0) await checkpoint(this.context.signal);
      const results = this.attempt(() => map(row, index));
      if (!this.isPending) yield* results;
      else if (batch.push(() => map(row, index)) === size) {
        yield* await this.finish(batch);
        [batch, size] = [[], Math.min(2 * size, LARGEST_BATCH)];
      }
    }
    yield* await this.finish(batch);
  }

  /** The result of `compute` once it needs nothing more. */
  async evaluate<Result>(compute: () => Result): Promise<Result> {
    for (;;) {
      const results = this.attempt(compute);
      if (!this.isPending && results.length === 1) return results[0];
      await this.fetchQueued();
    }
  }

  private get isPending(): boolean {
    return this.tasks.size > 0;
  }

  /** An error is ignored while anything is queued, since a missing answer may have caused it. */
  private attempt<Result>(compute: () => Result): [Result] | [] {
    try {
      return [compute()];
    } catch (error) {
      if (!this.isPending) throw error;
      return [];
    }
  }

  private async finish<Result>(batch: readonly (() => Result)[]): Promise<Result[]> {
    await this.fetchQueued();
    const finished = await this.evaluate(() => batch.flatMap((compute) => this.attempt(compute)));
    for (const results of this.usedCaches) results.clear();
    return finished;
  }

  private async fetchQueued(): Promise<void> {
    const [files, tasks] = [[...this.files.values()], [...this.tasks.values()]];
    this.files.clear();
    this.tasks.clear();
    await ensureRevisions(this.repo, files, this.context);
    for (const task of tasks) await task();
  }
}

/** The fetched results of one kind, by id. */
export class ResultCache<Result> extends Map<string, Result> {
  constructor(readonly name: string) {
    super();
  }
}
