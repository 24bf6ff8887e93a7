const PERIOD_MS = 400;
/** A client that keeps up spends less of its time than this on handing replies to the workers. */
const BUSY_SHARE = 1 / 4;

/** Tells whether a fetch waits for the server or for the client, from how long the client takes to accept each reply. */
export class Pace {
  private since: number | undefined;
  private busyMs = 0;

  /** Notes a reply that took from `startMs` to `endMs` to accept. True at the end of a period that the server held up. */
  isServerSlow(startMs: number, endMs: number): boolean {
    // The wait for the first reply is mostly the server's start.
    this.since ??= startMs;
    if (startMs >= this.since) this.busyMs += endMs - startMs;
    const elapsed = endMs - this.since;
    if (elapsed < PERIOD_MS) return false;
    const isSlow = this.busyMs < elapsed * BUSY_SHARE;
    // The caller opens more connections now, and the next period is spent on their start.
    [this.since, this.busyMs] = [endMs + (isSlow ? PERIOD_MS : 0), 0];
    return isSlow;
  }
}
