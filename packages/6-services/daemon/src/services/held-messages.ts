import type { Context, ShoalEvent } from '@shoal/core';
import { BusyNotice } from '@shoal/wire';

/** Holds messages back until it is certain that the command will not redo the work, which would show them twice. */
export class HeldMessages {
  readonly context: Context;
  private readonly held: ShoalEvent[] = [];

  constructor(
    private readonly outer: Context,
    mayRelease = () => false,
  ) {
    const emit = (event: ShoalEvent): void => {
      if ('text' in event && !(event instanceof BusyNotice)) this.held.push(event);
      else outer.emit(event);
      if (mayRelease()) this.release();
    };
    this.context = { signal: outer.signal, emit };
  }

  release(): void {
    for (const event of this.held.splice(0)) this.outer.emit(event);
  }
}
