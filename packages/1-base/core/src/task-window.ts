import { checkpoint } from './events.ts';

/** Limits how many tasks run at once, which holds a fast producer back, and remembers the first failure. */
export class TaskWindow implements AsyncDisposable {
  private readonly running = new Set<Promise<void>>();
  private failure: { readonly error: unknown } | undefined;

  constructor(private readonly size: number) {}

  get active(): number {
    return this.running.size;
  }

  /** Waits for room, then starts `work`. Throws instead if earlier work has failed. */
  async start(work: () => Promise<void>): Promise<void> {
    while (this.running.size >= this.size) await Promise.race(this.running);
    if (this.failure) throw this.failure.error;
    const tracked: Promise<void> = work()
      .catch((error: unknown) => {
        this.failure ??= { error };
      })
      .finally(() => this.running.delete(tracked));
    this.running.add(tracked);
  }

  /** Waits until nothing runs. Never throws. */
  async settle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.settle();
  }

  /** Waits until nothing runs, and throws the first failure. */
  async finish(): Promise<void> {
    await this.settle();
    if (this.failure) throw this.failure.error;
  }
}

/**
 * Like `Promise.all`, but waits for all the work before it throws, so that nothing is still running when the caller
 * handles the error.
 */
export async function allFinished(work: readonly Promise<unknown>[]): Promise<void> {
  let failure: { readonly error: unknown } | undefined;
  await Promise.all(work.map((promise) => promise.catch((error: unknown) => (failure ??= { error }))));
  if (failure) throw failure.error;
}

/** Runs `work` on up to `ahead` items at once, and yields the results in the order of the items. */
export async function* mapInOrder<Item, Result>(
  items: Iterable<Item>,
  work: (item: Item) => Promise<Result>,
  ahead: number,
  signal: AbortSignal,
): AsyncGenerator<Result> {
  const running: Promise<Result>[] = [];
  try {
    for (const item of items) {
      await checkpoint(signal);
      const result = work(item);
      // A failure is thrown when its item's turn comes, and must not count as unhandled before then.
      result.catch(() => {});
      const oldest = running.push(result) >= ahead ? running.shift() : undefined;
      if (oldest) yield await oldest;
    }
    for (let next = running.shift(); next; next = running.shift()) yield await next;
  } finally {
    await Promise.allSettled(running);
  }
}
