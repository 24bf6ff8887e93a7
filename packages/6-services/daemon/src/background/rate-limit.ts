/** Limits on how often the daemon polls a server, and on how much it downloads. */
const JITTER = 1 / 5;
const LONGEST_BACKOFF_SECONDS = 60 * 60;
const DAY_MS = 24 * 60 * 60 * 1000;

/** Each failure in a row doubles the wait. Jitter keeps a team's machines from polling in step. `random` is in 0..1. */
export function pollDelay(intervalSeconds: number, failures: number, random: number): number {
  const backedOff = Math.min(intervalSeconds * 2 ** failures, Math.max(intervalSeconds, LONGEST_BACKOFF_SECONDS));
  return backedOff * (1 + JITTER * (2 * random - 1));
}

/** Counts downloaded bytes over 24 hours, starting from the first download. */
export class DailyBudget {
  private spent = 0;
  private since = -Infinity;

  left(limit: number, now: number): number {
    return Math.max(limit - (now - this.since < DAY_MS ? this.spent : 0), 0);
  }

  spend(bytes: number, now: number): void {
    if (now - this.since >= DAY_MS) [this.spent, this.since] = [0, now];
    this.spent += bytes;
  }
}
