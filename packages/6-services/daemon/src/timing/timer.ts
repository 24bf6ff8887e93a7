/** Node fires a timer at once if its delay is much longer than this. */
const LONGEST_TIMER_MS = 2 ** 30;

export function toTimerMs(seconds: number): number {
  return Math.ceil(Math.min(Math.max(seconds, 0) * 1000, LONGEST_TIMER_MS));
}
