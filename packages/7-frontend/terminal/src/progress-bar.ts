import { encodeText, type ProgressEvent } from '@shoal/core';
import { formatProgress } from './progress-line.ts';
import type { OutputStream } from './surroundings.ts';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_INTERVAL_MS = 100;

/** The progress bar, on the last line of the terminal. */
export class ProgressBar {
  /** `undefined` where no bar is shown. */
  delayMs: number | undefined;
  private readonly topicsStarted = new Map<string, number>();
  private drawnAt: number | undefined;

  constructor(private readonly stderr: OutputStream) {}

  draw(event: ProgressEvent): void {
    if (this.delayMs === undefined) return;
    const now = performance.now();
    const started = this.topicsStarted.get(event.topic) ?? now;
    this.topicsStarted.set(event.topic, started);
    if (now - started < this.delayMs || now - (this.drawnAt ?? -Infinity) < REDRAW_INTERVAL_MS) return;
    this.drawnAt = now;
    this.stderr.write(encodeText(CLEAR_LINE + formatProgress(event, (now - started) / 1000, this.stderr.columns())));
  }

  end(topic: string): void {
    this.topicsStarted.delete(topic);
    this.clear();
  }

  clear(): void {
    if (this.drawnAt === undefined) return;
    this.drawnAt = undefined;
    this.stderr.write(encodeText(CLEAR_LINE));
  }
}
