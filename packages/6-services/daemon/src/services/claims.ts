import { type Context, Progress, throwIfInterrupted } from '@shoal/core';
import { shareAKey } from '../protocol/keys.ts';
import { Waiters } from '../timing/waiters.ts';

const REDRAW_INTERVAL_MS = 500;

export interface Wish {
  /** Only fetches of the same scope can stand in for each other. */
  readonly scope: string;
  readonly keys: string;
  /** A background fetch has this. It is called when a command wants to fetch anything. */
  readonly giveWay?: () => void;
}

/** Who is fetching what. A claim is on all of its keys or none, so claims cannot deadlock. */
export class Claims {
  /** Each with those who wait for its end. */
  private readonly held = new Map<Wish, Waiters>();

  /** Grants the wish, or else waits for a fetch that stands in its way and gives `undefined`: look at the cache again. */
  async take(wish: Wish, context: Context): Promise<Disposable | undefined> {
    throwIfInterrupted(context.signal);
    if (!wish.giveWay) for (const other of this.held.keys()) other.giveWay?.();
    for (const [other, waiting] of this.held) {
      const isOvertaken = wish.giveWay && !other.giveWay;
      if (isOvertaken || (other.scope === wish.scope && shareAKey(other.keys, wish.keys)))
        return void (await waitAmong(waiting, context));
    }
    const waiting = new Waiters();
    this.held.set(wish, waiting);
    return {
      [Symbol.dispose]: () => {
        this.held.delete(wish);
        waiting.wake();
      },
    };
  }
}

async function waitAmong(waiting: Waiters, context: Context): Promise<void> {
  using progress = new Progress(context, 'waiting for another fetch', 'files');
  const redraw = setInterval(() => progress.advance(0), REDRAW_INTERVAL_MS);
  await waiting.wait(context.signal).finally(() => clearInterval(redraw));
}
