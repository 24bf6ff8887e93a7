/**
 * Makes a signal end the program within a second, whatever it is doing.
 *
 * Node calls a signal's listener only when the event loop turns, which a regular expression or a large diff can put off for
 * ever. So there is a listener only while the program waits, or works in small steps. At any other time the signal ends
 * it at once, as a kill does. Ctrl-C, which is the common one, also has a thread of its own in all but the quickest commands.
 */

import { STOP_SIGNALS } from '@shoal/core';
import type { OwnProcess } from '@shoal/terminal';
import { Watchdog } from './watchdog.ts';
import { GRACE_MS } from './watchdog-state.ts';

type Signal = (typeof STOP_SIGNALS)[number];

/** Starting a thread would slow a quick command down, so the watchdog starts only after this long. */
const WATCHDOG_AFTER_MS = 250;

/** The signals of this process. After the first, it runs no further command. */
export class Interruption {
  readonly controls: OwnProcess = {
    stoppedBy: () => this.stoppedBy,
    catchSignals: () => this.catchSignals(),
    dropDeadline: () => this.dropDeadline(),
  };
  /** The first signal that came. */
  private stoppedBy: Signal | undefined;
  private readonly stopping = new AbortController();
  private timer: NodeJS.Timeout | undefined;
  private readonly watchdog = new Watchdog(() => this.stop('SIGINT'));
  private readonly listener = (signal: Signal) => this.stop(signal);
  private readonly listenedFor = new Set<Signal>();
  private holders = 0;
  private hasDeadline = true;

  /** `forceExit` ends the process, when it is free to run but has not stopped in time, or on a second signal. */
  constructor(private readonly forceExit: () => void) {
    // Without this, a file size limit kills the process where it should fail one write.
    process.on('SIGXFSZ', () => {});
  }

  get signal(): AbortSignal {
    return this.stopping.signal;
  }

  /** Whether a command has changed for good how this process takes signals. */
  get isSpent(): boolean {
    return this.signal.aborted || !this.hasDeadline;
  }

  beginCommand(): Disposable {
    this.timer = setTimeout(() => this.startWatchdog(), WATCHDOG_AFTER_MS).unref();
    return {
      [Symbol.dispose]: () => {
        clearTimeout(this.timer);
        this.watchdog.followPager(0);
      },
    };
  }

  /** For `Context.catchSignals`. */
  private catchSignals(): AsyncDisposable {
    this.holders++;
    this.listen(STOP_SIGNALS);
    return {
      [Symbol.asyncDispose]: async () => {
        // Removing a listener drops a signal that is pending, so the event loop first gets a whole turn to deliver it.
        if (this.holders === 1) await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
        if (--this.holders === 0) this.stopListening();
      },
    };
  }

  /** See `OwnProcess.dropDeadline`. */
  private dropDeadline(): void {
    this.hasDeadline = false;
    this.watchdog.dropDeadline();
    clearTimeout(this.timer);
    this.catchSignals();
  }

  /** Ctrl-C is also a key of the pager's, so the command must not exit and leave the pager competing with the shell for input. */
  followPager(pid: number): void {
    this.watchdog.followPager(pid);
    this.startWatchdog();
  }

  private stop(signal: Signal): void {
    const isRepeated = this.signal.aborted;
    this.stoppedBy ??= signal;
    this.stopping.abort();
    if (signal === 'SIGINT' && this.watchdog.hasPager) return;
    if (isRepeated) this.forceExit();
    if (!this.hasDeadline) return;
    setTimeout(this.forceExit, GRACE_MS);
    this.startWatchdog();
    this.watchdog.countDown(signal);
  }

  private startWatchdog(): void {
    // This listener serves until the thread is up. It then stays, since to remove it would undo the thread's handler.
    this.listen(['SIGINT']);
    this.watchdog.start();
  }

  private listen(signals: readonly Signal[]): void {
    for (const signal of signals) {
      if (!this.listenedFor.has(signal)) process.on(signal, this.listener);
      this.listenedFor.add(signal);
    }
  }

  private stopListening(): void {
    for (const signal of this.listenedFor) {
      if (signal === 'SIGINT' && this.watchdog.isStarted) continue;
      process.off(signal, this.listener);
      this.listenedFor.delete(signal);
    }
  }
}
