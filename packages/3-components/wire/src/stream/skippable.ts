/**
 * A run of items within a longer stream. Its reader may stop early or never start, and `skip` then discards the rest.
 */
export class Skippable<T> implements AsyncIterable<T> {
  constructor(private readonly items: AsyncIterator<T, void>) {}

  /** The iterator has no `return` method, so that leaving a loop early does not close the underlying items. */
  [Symbol.asyncIterator](): AsyncIterator<T, void> {
    return { next: () => this.items.next() };
  }

  async skip(): Promise<void> {
    while (!(await this.items.next()).done);
  }
}
