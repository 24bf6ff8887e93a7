import { type Context, Progress, throwIfInterrupted } from '@shoal/core';
import { haveCommonKey } from '../protocol/keys.ts';
import { Waiters } from '../timing/waiters.ts';

const REDRAW_INTERVAL_MS = 500;

export interface ClaimRequest {
  /** Names the server and repository. Only a fetch with the same scope can bring the same files. */
  readonly scope: string;
  readonly keys: string;
  /** Set only by background fetches. It is called when a command wants to fetch anything, and must stop the fetch. */
  readonly preempt?: () => void;
}

/**
 * Tracks which files are being fetched, so that none is fetched twice. A claim covers all of its keys or none, so
 * claims cannot deadlock.
 */
export class FetchClaims {
  /** Each granted claim, with the fetches that wait for its release. */
  private readonly held = new Map<ClaimRequest, Waiters>();

  /**
   * Grants the claim, or else waits for the conflicting fetch to end and returns `undefined`. The caller must then
   * check the cache again.
   */
  async take(request: ClaimRequest, context: Context): Promise<Disposable | undefined> {
    throwIfInterrupted(context.signal);
    if (!request.preempt) for (const other of this.held.keys()) other.preempt?.();
    for (const [other, waiting] of this.held) {
      const isOvertaken = request.preempt && !other.preempt;
      if (isOvertaken || (other.scope === request.scope && haveCommonKey(other.keys, request.keys)))
        return void (await waitWithProgress(waiting, context));
    }
    const waiting = new Waiters();
    this.held.set(request, waiting);
    return {
      [Symbol.dispose]: () => {
        this.held.delete(request);
        waiting.wake();
      },
    };
  }
}

async function waitWithProgress(waiting: Waiters, context: Context): Promise<void> {
  using progress = new Progress(context, 'waiting for another fetch', 'files');
  const redraw = setInterval(() => progress.advance(0), REDRAW_INTERVAL_MS);
  await waiting.wait(context.signal).finally(() => clearInterval(redraw));
}
