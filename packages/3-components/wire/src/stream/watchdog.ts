import { interruptedError, ShoalError, throwIfInterrupted } from '@shoal/core';

export interface SilenceTimeout {
  /** Names the server in the error. */
  readonly server: string;
  /** How long the server may stay silent. Zero means no limit. */
  readonly seconds: number;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Ends one call, and drops its connection, when the caller aborts or the server falls silent. */
export class ConnectionWatchdog implements Disposable {
  private failure: ShoalError | undefined;
  private reject: ((error: ShoalError) => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readonly interrupt = () => this.fail(interruptedError());

  constructor(
    private readonly signal: AbortSignal,
    private readonly timeout: SilenceTimeout,
    private readonly drop: () => void,
  ) {
    throwIfInterrupted(signal);
    signal.addEventListener('abort', this.interrupt);
  }

  /**
   * Waits for `arrival`. The timeout runs only during this wait, because a server that is waiting for its client is not
   * at fault.
   */
  async wait<T>(arrival: Promise<T>): Promise<T> {
    try {
      return await new Promise<T>((resolve, reject) => {
        arrival.then(resolve, reject);
        if (this.failure) reject(this.failure);
        this.reject = reject;
        this.startTimer();
      });
    } finally {
      this.stopTimer();
    }
  }

  /** Restarts the timeout, on a sign of life other than the awaited one. */
  extend(): void {
    this.timer?.refresh();
  }

  [Symbol.dispose](): void {
    this.signal.removeEventListener('abort', this.interrupt);
    this.stopTimer();
  }

  private fail(error: ShoalError): void {
    this.failure ??= error;
    this.reject?.(this.failure);
    this.drop();
  }

  private startTimer(): void {
    const { server, seconds } = this.timeout;
    if (seconds <= 0) return;
    const expire = () => {
      if (this.timer !== timer) return;
      const hint = 'shoal.timeout sets how long to wait';
      this.fail(new ShoalError('network', `no response from ${server} for ${seconds} seconds`, { hint }));
    };
    // After a long run of synchronous work timers fire before sockets are read, so the sockets get one more turn.
    const timer = setTimeout(() => setImmediate(expire), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    this.timer = timer;
  }

  private stopTimer(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }
}
