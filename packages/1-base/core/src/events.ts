import { interruptedError } from './error.ts';
import type { OfferedHunk, PickRequest, Picks } from './picking.ts';
import type { ProgramCall, RunningProgram } from './programs.ts';

/** `warning` always shows, `status` unless `--quiet`, `note` with `--verbose`, `debug` with `--debug`. */
export type MessageLevel = 'warning' | 'status' | 'note' | 'debug';

export interface MessageEvent {
  readonly kind: MessageLevel;
  /** One line, without its newline. */
  readonly text: string;
  /** A colour label, besides that of its kind. */
  readonly label?: string | undefined;
}

export interface ProgressEvent {
  readonly kind: 'progress';
  readonly topic: string;
  readonly unit: 'bytes' | 'files' | 'revisions';
  readonly done: number;
  readonly total: number | undefined;
}

export interface ProgressEndEvent {
  readonly kind: 'progress-end';
  readonly topic: string;
}

/** Another program, such as a hook or an editor, is about to get the terminal. */
export interface ProgramEvent {
  readonly kind: 'program';
}

export type ShoalEvent = MessageEvent | ProgressEvent | ProgressEndEvent | ProgramEvent;

/** Lets the caller of a long operation receive its events and cancel it. */
export interface Context {
  readonly signal: AbortSignal;
  readonly emit: (event: ShoalEvent) => void;
  /** Starts a program on the user's terminal. Without it, each line that a program prints becomes a `warning`. */
  readonly startProgram?: (call: ProgramCall) => RunningProgram;
  /**
   * Until the result is disposed of, a signal such as SIGINT aborts `signal` instead of ending the process at once.
   * Signals are handled only when the event loop turns, so use this around waiting, or around work in small steps.
   */
  readonly catchSignals?: () => AsyncDisposable;
  /** Asks the user to pick one of `choices`. Without it, the answer is `fallback`. */
  readonly choose?: (prompt: string, choices: readonly string[], fallback: string) => string;
  readonly dialog?: Dialog;
}

/** For an operation that shows the user what it asks about. */
export interface Dialog {
  /** Whether a question would be put to the user. */
  isInteractive(): boolean;
  /** Shows text where the questions go, even with `--quiet`. `label` holds colour labels. */
  write(text: string, label?: string): void;
  /** Lets the user pick on the full screen. */
  pick<Hunk extends OfferedHunk>(request: PickRequest<Hunk>): Promise<Picks<Hunk> | 'quit' | 'no terminal'>;
}

/** A context that drops all events and is never aborted. */
export function silentContext(): Context {
  return { signal: new AbortController().signal, emit: () => {} };
}

/** The signals that ask a process to stop. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function throwIfInterrupted(signal: AbortSignal): void {
  if (signal.aborted) throw interruptedError();
}

/** Lets the event loop turn, so that Ctrl-C can reach a long run of synchronous work. */
export async function checkpoint(signal: AbortSignal): Promise<void> {
  await new Promise((resolve) => setImmediate(resolve));
  throwIfInterrupted(signal);
}

const CHECKPOINT_INTERVAL_MS = 50;

/**
 * For a loop whose steps vary in duration. Call the returned function at each step: it runs `checkpoint` when one is
 * due.
 */
export function timedCheckpoint(signal: AbortSignal): () => Promise<void> | undefined {
  let dueAt = performance.now() + CHECKPOINT_INTERVAL_MS;
  return () => {
    throwIfInterrupted(signal);
    if (performance.now() < dueAt) return undefined;
    dueAt = performance.now() + CHECKPOINT_INTERVAL_MS;
    return checkpoint(signal);
  };
}

const PROGRESS_INTERVAL_MS = 50;

/** Reports one piece of long work. Declare it with `using`, so that the bar goes away on an error too. */
export class Progress implements Disposable {
  private done = 0;
  private reportedAt = 0;

  constructor(
    private readonly context: Context,
    private readonly topic: string,
    private readonly unit: ProgressEvent['unit'],
    private readonly total?: number,
  ) {
    this.advance(0);
  }

  advance(amount = 1): void {
    this.done += amount;
    if (this.done === this.total || Date.now() - this.reportedAt >= PROGRESS_INTERVAL_MS) this.report();
  }

  /** Yields each item, and reports it at once. It is for steps that may each print a message, which wipes the bar. */
  static *over<Item>(context: Context, topic: string, items: readonly Item[]): Generator<Item> {
    if (items.length === 0) return;
    using progress = new Progress(context, topic, 'files', items.length);
    for (const item of items) {
      progress.done++;
      progress.report();
      yield item;
    }
  }

  private report(): void {
    this.reportedAt = Date.now();
    this.context.emit({ kind: 'progress', topic: this.topic, unit: this.unit, done: this.done, total: this.total });
  }

  [Symbol.dispose](): void {
    this.context.emit({ kind: 'progress-end', topic: this.topic });
  }
}
