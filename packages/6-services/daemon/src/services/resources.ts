import type { Config } from '@shoal/config';
import { type Context, isShoalError, type Node, type Runner, THIS_THREAD } from '@shoal/core';
import { Resources } from '@shoal/repo';
import type { Peer, RemoteUrl } from '@shoal/wire';
import { PROGRAMS } from './bundle-files.ts';
import { FRESH, probe } from './connection-pool.ts';
import type { Holdings } from './state.ts';

/** A connection that was used this recently is taken to be alive, which saves a round trip. */
const TRUSTED_IDLE_MS = 10_000;

/**
 * The view of a connection that was first used when `tip` was the clone's newest changeset. It must not serve the clone
 * once that has more: the server would look for their files' ancestry in a changelog that lacks them.
 */
export function viewOf(root: string, tip: Node): string {
  return tip + root;
}

/** The threads and the connection of one command's fetch. They are borrowed, and given back if the fetch succeeds. */
export class BorrowedResources extends Resources {
  succeeded = false;
  /** Whether the server was reached. */
  connected = false;

  constructor(
    private readonly holdings: Holdings,
    private readonly config: Config,
    private readonly view: string,
  ) {
    super(PROGRAMS);
  }

  protected override async openPeer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const peer = (await this.reuse(url, context)) ?? (await super.openPeer(url, config, context));
    this.connected = true;
    return peer;
  }

  protected override closePeer(peer: Peer): Promise<void> {
    return this.succeeded ? this.holdings.connections.keep(peer, this.config, this.view) : peer.close();
  }

  protected override openRunner(_file: string, width: number): Runner {
    return this.holdings.workers.borrow(width) ?? THIS_THREAD;
  }

  protected override async closeRunner(runner: Runner): Promise<void> {
    if (runner !== THIS_THREAD) this.holdings.workers.giveBack(this.succeeded);
  }

  private async reuse(url: RemoteUrl, context: Context): Promise<Peer | undefined> {
    const { connections } = this.holdings;
    const kept = connections.take(url, this.config, this.view) ?? connections.take(url, this.config, FRESH);
    if (!kept) return undefined;
    try {
      if (Date.now() - kept.idleSince > TRUSTED_IDLE_MS) await probe(kept.peer, context);
    } catch (error) {
      await kept.peer.close();
      if (isShoalError(error, 'interrupted')) throw error;
      return undefined;
    }
    for (const event of kept.greeting) context.emit(event);
    return kept.peer;
  }
}
