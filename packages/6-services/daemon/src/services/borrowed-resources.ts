import type { Config } from '@shoal/config';
import { type Context, isShoalError, type Node, type TaskRunner, THIS_THREAD } from '@shoal/core';
import { Resources } from '@shoal/repo';
import type { Peer, RemoteUrl } from '@shoal/wire';
import { BUNDLE_FILES } from '../protocol/install.ts';
import { FRESH_VIEW, probe } from './connection-pool.ts';
import type { DaemonState } from './state.ts';

/** A connection that was used this recently is taken to be alive, which saves a round trip. */
const TRUSTED_IDLE_MS = 10_000;

/**
 * The history view of a connection that was first used when `tip` was the clone's newest changeset. The connection must
 * not serve the clone once it has newer changesets: the server would look for their files' ancestry in a changelog that
 * lacks them.
 */
export function historyViewOf(root: string, tip: Node): string {
  return tip + root;
}

/** Borrows worker threads and a connection from the daemon's pools for one fetch, and returns them if it succeeds. */
export class BorrowedResources extends Resources {
  succeeded = false;
  /** Whether the server was reached. */
  connected = false;

  constructor(
    private readonly state: DaemonState,
    private readonly config: Config,
    private readonly view: string,
  ) {
    super(BUNDLE_FILES);
  }

  protected override async openPeer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const peer = (await this.reuse(url, context)) ?? (await super.openPeer(url, config, context));
    this.connected = true;
    return peer;
  }

  protected override closePeer(peer: Peer): Promise<void> {
    return this.succeeded ? this.state.connections.keep(peer, this.config, this.view) : peer.close();
  }

  protected override openRunner(_file: string, width: number): TaskRunner {
    return this.state.workers.borrow(width) ?? THIS_THREAD;
  }

  protected override async closeRunner(runner: TaskRunner): Promise<void> {
    if (runner !== THIS_THREAD) this.state.workers.giveBack(this.succeeded);
  }

  private async reuse(url: RemoteUrl, context: Context): Promise<Peer | undefined> {
    const { connections } = this.state;
    const kept = connections.take(url, this.config, this.view) ?? connections.take(url, this.config, FRESH_VIEW);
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
