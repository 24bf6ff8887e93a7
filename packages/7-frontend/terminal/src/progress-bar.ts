import type { Config } from '@shoal/config';
import { encodeText, type ProgressEvent } from '@shoal/core';
import { formatProgress } from './progress-line.ts';
import type { OutputStream } from './surroundings.ts';

export function progressSettings(config: Config) {
  return {
    delaySeconds: config.get('progress.delay'),
    refreshMs: config.get('progress.refresh') * 1000,
    widest: config.get('progress.width') ?? Infinity,
    format: config.get('progress.format'),
    clearsWhenDone: config.get('progress.clear-complete'),
  };
}

/** The progress bar, on the last line of the terminal. */
export class ProgressBar {
  /** `undefined` where no bar is shown. */
  settings: ReturnType<typeof progressSettings> | undefined;
  private readonly topicsStarted = new Map<string, number>();
  private drawn: { readonly at: number; readonly length: number; readonly width: number } | undefined;

  constructor(private readonly stderr: OutputStream) {}

  draw(event: ProgressEvent): void {
    const { settings, drawn } = this;
    if (!settings) return;
    const now = performance.now();
    const started = this.topicsStarted.get(event.topic) ?? now;
    this.topicsStarted.set(event.topic, started);
    const seconds = (now - started) / 1000;
    if (seconds < settings.delaySeconds || event.total === 0) return;
    // The first event only starts the clock, even with no delay.
    if (now === started && event.done === 0) return;
    if (drawn && now - drawn.at < settings.refreshMs) return;
    const width = Math.min(this.stderr.columns(), settings.widest);
    const line = formatProgress(event, seconds, width, settings.format).padEnd(drawn?.length ?? 0);
    this.drawn = { at: now, length: line.length, width };
    this.stderr.write(encodeText(`\r${line}`));
  }

  end(topic: string): void {
    this.topicsStarted.delete(topic);
    if (this.drawn && !this.settings?.clearsWhenDone) this.leaveLine('\n');
    else this.clear();
  }

  clear(): void {
    if (this.drawn) this.leaveLine(`\r${' '.repeat(this.drawn.width)}\r`);
  }

  private leaveLine(text: string): void {
    this.drawn = undefined;
    this.stderr.write(encodeText(text));
  }
}
