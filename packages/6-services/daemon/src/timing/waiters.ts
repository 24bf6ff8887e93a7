import { throwIfInterrupted } from '@shoal/core';

/** Those who wait for one thing to happen. Each can give up by itself. */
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
