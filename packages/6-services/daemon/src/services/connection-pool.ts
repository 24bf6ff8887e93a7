import type { Config } from '@shoal/config';
import type { Context, ShoalEvent } from '@shoal/core';
import { type Capabilities, connect, type Peer, type RemoteUrl } from '@shoal/wire';
import { LRUCache } from 'lru-cache';
import { BUNDLE_FILES } from '../protocol/install.ts';
import { connectionIdOf } from '../protocol/settings.ts';
import { toTimerMs } from '../timing/timer.ts';

const MAX_KEPT = 16;
/** Each connection is a process on its server. */
const MAX_KEPT_FOR_HOST = 2;
const MAX_SERVERS = 100;
const REFUSAL_MS = 5 * 60_000;
const CAPABILITIES_MS = 60 * 60_000;
/** A pooled connection that takes longer to answer is taken to have died unnoticed, as when a laptop sleeps. */
const PROBE_TIMEOUT_MS = 2000;

/** The history view of a connection that has not yet made the server read its history. */
export const FRESH_VIEW = '';

export interface PooledConnection {
  readonly peer: Peer;
  /** The messages that the server and ssh printed on connecting. The command that uses the connection shows them. */
  readonly greeting: readonly ShoalEvent[];
  readonly view: string;
  readonly idleSince: number;
}

/**
 * Open connections that no job is using. Over ssh, hg reads the changelog at the first request that needs it, and never
 * reloads it. So each connection is stored under a history view, which names the history that it is known to have seen.
 */
export class ConnectionPool implements AsyncDisposable {
  private readonly kept = new LRUCache<string, PooledConnection>({
    max: MAX_KEPT,
    ttlAutopurge: true,
    dispose: ({ peer }, _key, reason) => reason !== 'delete' && void peer.close(),
  });
  private readonly refusals = new LRUCache<string, true>({ max: MAX_SERVERS, ttl: REFUSAL_MS });
  private readonly capabilities = new LRUCache<string, Capabilities>({ max: MAX_SERVERS, ttl: CAPABILITIES_MS });

  get count(): number {
    return this.kept.size;
  }

  take(url: RemoteUrl, config: Config, view: string): PooledConnection | undefined {
    const key = connectionIdOf(url, config) + view;
    const connection = this.kept.get(key);
    this.kept.delete(key);
    return connection;
  }

  async keep(peer: Peer, config: Config, view: string, greeting: readonly ShoalEvent[] = []): Promise<void> {
    const ttl = keepAliveMs(config);
    if (ttl === 0) return peer.close();
    this.kept.set(connectionIdOf(peer.url, config) + view, { peer, greeting, view, idleSince: Date.now() }, { ttl });
    for (const [key, oldest] of this.keptFor(peer.url).slice(MAX_KEPT_FOR_HOST)) {
      this.kept.delete(key);
      void oldest.peer.close();
    }
  }

  /**
   * Whether the pool has no fresh connection, or only one that is past half of its lifetime. Young spares do not push each
   * other out, or commands that each have another environment would each cause a connection.
   */
  wantsSpare(url: RemoteUrl, config: Config): boolean {
    const isYoung = (key: string) => this.kept.getRemainingTTL(key) >= keepAliveMs(config) / 2;
    const spares = this.keptFor(url).filter(([key, { view }]) => view === FRESH_VIEW && isYoung(key));
    return !isYoung(connectionIdOf(url, config) + FRESH_VIEW) && spares.length < MAX_KEPT_FOR_HOST;
  }

  /** Connects in advance, which pays for the handshake and for hg's start-up without making the server read history. */
  async addSpare(url: RemoteUrl, config: Config, { signal }: Context): Promise<void> {
    const capabilities = await this.capabilitiesOf(url, config, { signal, emit: () => {} });
    const greeting: ShoalEvent[] = [];
    const peer = await connect(
      url,
      config,
      { signal, emit: (event) => greeting.push(event) },
      { ...BUNDLE_FILES, capabilities },
    );
    await this.keep(peer, config, FRESH_VIEW, greeting);
  }

  /**
   * Remembers that the daemon could not connect. For a while, commands with the same connection settings fetch for
   * themselves, without the daemon trying first.
   */
  noteRefusal(url: RemoteUrl, config: Config): void {
    this.refusals.set(connectionIdOf(url, config), true);
  }

  wasRefused(url: RemoteUrl, config: Config): boolean {
    return this.refusals.has(connectionIdOf(url, config));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const open = [...this.kept.values()];
    this.kept.clear();
    await Promise.all(open.map(({ peer }) => peer.close()));
  }

  /** The connections to the host of `url`, for any repository, user and settings, with the latest first. */
  private keptFor(url: RemoteUrl): [string, PooledConnection][] {
    return [...this.kept].filter(([, { peer }]) => peer.url.host === url.host);
  }

  /** Asking for capabilities makes the server read its history, so this uses a throwaway connection. */
  private async capabilitiesOf(url: RemoteUrl, config: Config, context: Context): Promise<Capabilities> {
    const id = connectionIdOf(url, config);
    const known = this.capabilities.get(id);
    if (known) return known;
    await using peer = await connect(url, config, context, BUNDLE_FILES);
    this.capabilities.set(id, peer.capabilities);
    return peer.capabilities;
  }
}

/**
 * Checks that a connection is alive, and closes it if no answer comes soon. The check shares a round trip with other
 * requests made at the same time.
 */
export async function probe(peer: Peer, context: Context): Promise<void> {
  const timer = setTimeout(() => void peer.close(), PROBE_TIMEOUT_MS);
  await peer.listKeys('namespaces', context).finally(() => clearTimeout(timer));
}

function keepAliveMs(config: Config): number {
  return toTimerMs(config.get('shoal.keepconnection'));
}
