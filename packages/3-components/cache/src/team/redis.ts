import { describeError, ShoalError } from '@shoal/core';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import type { BlobStore } from './serve.ts';

/**
 * Both timeouts are shorter than the time that a client waits for its cacheprocess. The check for readiness would run
 * INFO, which Redis counts as dangerous, and so denies to most users.
 */
const OPTIONS = {
  connectTimeout: 2000,
  commandTimeout: 4000,
  maxRetriesPerRequest: 0,
  retryStrategy: () => null,
  enableReadyCheck: false,
};
/** After a failure, the server is not tried again for this long. */
const RETRY_DELAY_MS = 30_000;
/** How a member of a cluster answers for a key that is another's. */
const REDIRECT = /^(?:MOVED|ASK) /;
/** The refusals of a write that leave reading possible. */
const READ_ONLY = /^(?:NOPERM|READONLY|OOM|MISCONF) /;

type Client = Redis | Cluster;

/**
 * A Redis server, or the cluster that it belongs to. `warn` is called for the first failure only. `authorities` gives the
 * certificates that a `rediss://` server is checked against.
 */
export function redisStore(url: string, warn: (text: string) => void, authorities: () => string[]): BlobStore {
  if (!/^rediss?:\/\/[^/]/.test(url) || !URL.canParse(url))
    throw new ShoalError('input', 'the cache must be a redis:// or rediss:// URL');
  const { protocol, host, hostname } = new URL(url);
  // Hosted servers share an address, and are told apart by the name in the handshake.
  const servername = /^[\d.]+$|:/.test(hostname) ? undefined : hostname;
  const tls = protocol === 'rediss:' ? { ca: authorities(), servername } : undefined;
  let server: Promise<Redis> | undefined;
  let cluster: Promise<Cluster> | undefined;
  let failedAt: number | undefined;
  let isReadOnly = false;
  const close = () => {
    for (const client of [server, cluster])
      client?.then(
        (open) => open.disconnect(),
        () => {},
      );
    server = cluster = undefined;
  };
  const send = async <Result>(call: (client: Client) => Promise<Result>): Promise<Result> => {
    if (cluster) return call(await cluster);
    server ??= connect(url, tls);
    const first = await server;
    return call(first).catch(async (error: unknown) => {
      if (!REDIRECT.test(describeError(error))) throw error;
      cluster ??= joinCluster(first.options);
      return call(await cluster);
    });
  };
  const attempt = async <Result>(call: (client: Client) => Promise<Result>): Promise<Result | undefined> => {
    if (failedAt !== undefined && Date.now() - failedAt < RETRY_DELAY_MS) return undefined;
    try {
      return await send(call);
    } catch (error) {
      if (failedAt === undefined) warn(`cannot use the Redis at ${host}: ${describeError(error)}`);
      failedAt = Date.now();
      close();
      return undefined;
    }
  };
  const stopWriting = (error: unknown) => {
    if (!READ_ONLY.test(describeError(error))) throw error;
    if (!isReadOnly) warn(`cannot add to the Redis at ${host}: ${describeError(error)}`);
    isReadOnly = true;
  };
  return {
    get: async (key) => (await attempt((client) => client.getBuffer(key))) ?? undefined,
    async set(key, value) {
      if (!isReadOnly) await attempt((client) => client.set(key, value).catch(stopWriting));
    },
    [Symbol.dispose]: close,
  };
}

async function connect(url: string, tls: RedisOptions['tls']): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const server = new Redis(url, { ...OPTIONS, tls, lazyConnect: true });
  let cause: unknown;
  server.on('error', (error) => {
    cause ??= error;
  });
  try {
    await server.connect();
    return server;
  } catch (error) {
    server.disconnect();
    throw cause ?? error;
  }
}

async function joinCluster({ host, port, username, password, tls }: RedisOptions): Promise<Cluster> {
  const { Cluster } = await import('ioredis');
  const redisOptions = { ...OPTIONS, username, password, tls };
  const options = { redisOptions, enableReadyCheck: false, clusterRetryStrategy: () => null };
  return new Cluster([{ host, port }], options).on('error', () => {});
}
