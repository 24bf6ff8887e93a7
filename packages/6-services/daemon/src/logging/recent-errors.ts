const ERRORS_KEPT = 5;

/** The work that failed. Its next success shows that the error has healed. */
export interface FailedWork {
  readonly id: string;
  readonly clone: string;
}

interface RecentError {
  readonly time: string;
  readonly count: number;
  readonly work: FailedWork | undefined;
}

/** The errors that `daemon status` shows. The log keeps every one. */
export class RecentErrors {
  /** By their text, with the latest last. */
  private readonly errors = new Map<string, RecentError>();

  add(time: string, text: string, work: FailedWork | undefined): void {
    const count = (this.errors.get(text)?.count ?? 0) + 1;
    this.errors.delete(text);
    this.errors.set(text, { time, count, work });
    for (const oldest of [...this.errors.keys()].slice(0, -ERRORS_KEPT)) this.errors.delete(oldest);
  }

  noteSuccess(id: string): void {
    for (const [text, { work }] of this.errors) if (work?.id === id) this.errors.delete(text);
  }

  /** Those of clones that still exist, oldest first, each with the time when it last happened. */
  describe(exists: (clone: string) => boolean): string[] {
    return [...this.errors].flatMap(([text, { time, count, work }]) =>
      work && !exists(work.clone) ? [] : `${time} ${text}${count > 1 ? ` (${count} times)` : ''}`,
    );
  }
}
