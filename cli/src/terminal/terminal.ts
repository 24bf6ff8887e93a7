import type { Config } from '@shoal/config';
import { encodeText, isSystemError, type MessageEvent, type ProgressEvent, type ShoalEvent } from '@shoal/core';
import { formatProgress } from './progress.ts';
import { columnsOf, isTerminal, STDERR, STDOUT, writeNow } from './stream.ts';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_INTERVAL_MS = 100;
/** What a server or a repository put in a message must not drive the terminal. */
const CONTROL_CHARACTERS = /[^\P{Cc}\n\t]/gu;

/** All that a command prints goes through here. */
export class Terminal {
  quiet = false;
  verbose = false;
  debug = false;
  /** `undefined` where no bar is shown. */
  private progressDelayMs: number | undefined;
  private readonly topicsStarted = new Map<string, number>();
  private barDrawnAt: number | undefined;

  configure(config: Config): void {
    const [quiet, verbose] = [config.get('ui.quiet'), config.get('ui.verbose')];
    this.debug = config.get('ui.debug');
    // As in hg, --quiet and --verbose cancel out, and --debug overrules both.
    this.quiet = quiet && !verbose && !this.debug;
    this.verbose = (verbose && !quiet) || this.debug;
    const unwanted = this.quiet || this.debug || config.get('progress.disable') || config.isPlain('progress');
    const possible = !unwanted && config.env.TERM !== 'dumb' && isTerminal(STDERR);
    this.progressDelayMs = possible ? config.get('progress.delay') * 1000 : undefined;
  }

  /** Prints a command's result, byte for byte. */
  write(output: string | Uint8Array): void {
    this.clearBar();
    writeNow(STDOUT, typeof output === 'string' ? encodeText(output) : output);
  }

  status(text: string): void {
    this.emit({ kind: 'status', text });
  }

  warn(text: string): void {
    this.emit({ kind: 'warning', text });
  }

  readonly emit = (event: ShoalEvent): void => {
    try {
      if (event.kind === 'progress') this.drawBar(event);
      else if (event.kind === 'progress-end') this.endTopic(event.topic);
      else this.printMessage(event);
    } catch (error) {
      // Nobody is listening, which is no reason to stop halfway through a change.
      if (!isSystemError(error)) throw error;
    }
  };

  private printMessage({ kind, text }: MessageEvent): void {
    if (!{ warning: true, status: !this.quiet, note: this.verbose, debug: this.debug }[kind]) return;
    const tamed = text.replace(CONTROL_CHARACTERS, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
    this.clearBar();
    writeNow(kind === 'warning' ? STDERR : STDOUT, encodeText(`${tamed}\n`));
  }

  private drawBar(event: ProgressEvent): void {
    if (this.progressDelayMs === undefined) return;
    const now = performance.now();
    const started = this.topicsStarted.get(event.topic) ?? now;
    this.topicsStarted.set(event.topic, started);
    if (now - started < this.progressDelayMs || now - (this.barDrawnAt ?? -Infinity) < REDRAW_INTERVAL_MS) return;
    this.barDrawnAt = now;
    writeNow(STDERR, encodeText(CLEAR_LINE + formatProgress(event, (now - started) / 1000, columnsOf(STDERR))));
  }

  private endTopic(topic: string): void {
    this.topicsStarted.delete(topic);
    this.clearBar();
  }

  private clearBar(): void {
    if (this.barDrawnAt === undefined) return;
    this.barDrawnAt = undefined;
    writeNow(STDERR, encodeText(CLEAR_LINE));
  }
}
