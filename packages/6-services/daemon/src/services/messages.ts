import type { Context, ShoalEvent } from '@shoal/core';

/** Keeps messages back until it is clear that the command will not do the same work, and hear them a second time. */
export class HeldMessages {
  readonly context: Context;
  private readonly held: ShoalEvent[] = [];

  constructor(
    private readonly outer: Context,
    isClear = () => false,
  ) {
    const emit = (event: ShoalEvent): void => {
      if ('text' in event) this.held.push(event);
      else outer.emit(event);
      if (isClear()) this.release();
    };
    this.context = { signal: outer.signal, emit };
  }

  release(): void {
    for (const event of this.held.splice(0)) this.outer.emit(event);
  }
}
