/** A run of items within a longer stream. Its reader may stop early or never start: `skip` then passes the rest. */
export class Section<T> implements AsyncIterable<T> {
  constructor(private readonly items: AsyncIterator<T, void>) {}

  /** With no `return` method, so that leaving a loop does not end the items. */
  [Symbol.asyncIterator](): AsyncIterator<T, void> {
    return { next: () => this.items.next() };
  }

  async skip(): Promise<void> {
    while (!(await this.items.next()).done);
  }
}
