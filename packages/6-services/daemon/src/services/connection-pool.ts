import type { Config } from '@shoal/config';
import type { Context, ShoalEvent } from '@shoal/core';
import { type Capabilities, connect, type Peer, type RemoteUrl } from '@shoal/wire';
import { LRUCache } from 'lru-cache';
import { toTimerMs } from '../timing/timer.ts';
import { PROGRAMS } from './bundle-files.ts';
import { connectionIdOf } from './settings.ts';

const MOST_KEPT = 16;
const MOST_SERVERS = 100;
const REFUSAL_MS = 5 * 60_000;
const CAPABILITIES_MS = 60 * 60_000;
/** A kept connection that takes longer to answer has died unnoticed, as when a laptop sleeps. */
const PROBE_TIMEOUT_MS = 2000;

/** The view of a connection that has not yet asked the server anything. */
export const FRESH = '';

export interface Connection {
  readonly peer: Peer;
  /** What the server and ssh said on the way in, which the command that uses it has yet to show. */
  readonly greeting: readonly ShoalEvent[];
  readonly idleSince: number;
}

/**
 * Open connections that no job is using. Over ssh, hg reads history when it is first asked for any, and never again.
 * So each is filed under a view, which names the history that it is known to have seen.
 */
export class Connections implements AsyncDisposable {
  private readonly kept = new LRUCache<string, Connection>({
    max: MOST_KEPT,
    ttlAutopurge: true,
    dispose: ({ peer }, _key, reason) => reason !== 'delete' && void peer.close(),
  });
  private readonly refusals = new LRUCache<string, true>({ max: MOST_SERVERS, ttl: REFUSAL_MS });
  private readonly capabilities = new LRUCache<string, Capabilities>({ max: MOST_SERVERS, ttl: CAPABILITIES_MS });

  get count(): number {
    return this.kept.size;
  }

  take(url: RemoteUrl, config: Config, view: string): Connection | undefined {
    const key = connectionIdOf(url, config) + view;
    const connection = this.kept.get(key);
    this.kept.delete(key);
    return connection;
  }

  async keep(peer: Peer, config: Config, view: string, greeting: readonly ShoalEvent[] = []): Promise<void> {
    const ttl = keepingMs(config);
    if (ttl === 0) return peer.close();
    this.kept.set(connectionIdOf(peer.url, config) + view, { peer, greeting, idleSince: Date.now() }, { ttl });
  }

  /** Whether there is no fresh connection, or one that is past half its time. */
  wantsSpare(url: RemoteUrl, config: Config): boolean {
    return this.kept.getRemainingTTL(connectionIdOf(url, config) + FRESH) < keepingMs(config) / 2;
  }

  /** Dials ahead of need. That pays for the handshake and for hg's start, and leaves history unread. */
  async addSpare(url: RemoteUrl, config: Config, { signal }: Context): Promise<void> {
    const capabilities = await this.capabilitiesOf(url, config, { signal, emit: () => {} });
    const greeting: ShoalEvent[] = [];
    const peer = await connect(
      url,
      config,
      { signal, emit: (event) => greeting.push(event) },
      { ...PROGRAMS, capabilities },
    );
    await this.keep(peer, config, FRESH, greeting);
  }

  /** For a while, commands that reach this server in this way do their own fetching without the daemon trying first. */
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

  /** Asking makes the server read its history, so that takes a connection of its own. */
  private async capabilitiesOf(url: RemoteUrl, config: Config, context: Context): Promise<Capabilities> {
    const id = connectionIdOf(url, config);
    const known = this.capabilities.get(id);
    if (known) return known;
    await using peer = await connect(url, config, context, PROGRAMS);
    this.capabilities.set(id, peer.capabilities);
    return peer.capabilities;
  }
}

/** Closes a connection that does not answer soon. The question shares a round trip with any that are asked with it. */
export async function probe(peer: Peer, context: Context): Promise<void> {
  const timer = setTimeout(() => void peer.close(), PROBE_TIMEOUT_MS);
  await peer.listKeys('namespaces', context).finally(() => clearTimeout(timer));
}

function keepingMs(config: Config): number {
  return toTimerMs(config.get('shoal.keepconnection'));
}
