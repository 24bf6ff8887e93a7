/** The line that ends a command for the cache or the sparse rules, on a terminal. */
import { formatSize } from '@shoal/core';

const MINUTE = 60;

export interface WorkSummary {
  /** What was done, in the past tense. */
  readonly done: string;
  readonly seconds: number;
  /** What the sizes are of, such as `the cache`. */
  readonly subject: string;
  readonly bytesBefore: number;
  readonly bytesAfter: number;
}

export function formatSummary({ done, seconds, subject, bytesBefore, bytesAfter }: WorkSummary): string {
  const [before, after] = [formatSize(bytesBefore), formatSize(bytesAfter)];
  const change = bytesAfter - bytesBefore;
  // A small change in a large size is lost in the rounding.
  const slight =
    change === 0
      ? `is still ${after}`
      : `${change > 0 ? 'grew' : 'shrank'} by ${formatSize(Math.abs(change))} to ${after}`;
  return `${done} in ${formatElapsed(seconds)}; ${subject} ${before === after ? slight : `went from ${before} to ${after}`}`;
}

export function formatElapsed(seconds: number): string {
  const whole = Math.round(seconds);
  if (seconds < 1) return `${Math.floor(seconds * 1000)} ms`;
  if (whole < 2 * MINUTE) return `${whole < 10 ? seconds.toFixed(1) : whole} s`;
  return `${Math.floor(whole / MINUTE)} min ${whole % MINUTE} s`;
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
