import { throwIfInterrupted } from '@shoal/core';

/** A condition variable: callers wait until `wake` is called, and each can cancel its own wait. */
export class Waiters {
  private readonly waiting = new Set<() => void>();

  async wait(signal: AbortSignal): Promise<void> {
    throwIfInterrupted(signal);
    await new Promise<void>((resolve) => {
      const wake = () => {
        this.waiting.delete(wake);
        signal.removeEventListener('abort', wake);
        resolve();
      };
      this.waiting.add(wake);
      signal.addEventListener('abort', wake);
    });
    throwIfInterrupted(signal);
  }

  wake(): void {
    for (const wake of this.waiting) wake();
  }
}
