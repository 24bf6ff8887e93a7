import { describeError, ShoalError } from '@shoal/core';
import type { Cluster, Redis } from 'ioredis';
import type { BlobStore } from './serve.ts';

/** Both timeouts are shorter than the time that a client waits for its cacheprocess. */
const OPTIONS = { connectTimeout: 2000, commandTimeout: 4000, maxRetriesPerRequest: 0, retryStrategy: () => null };
/** After a failure, the server is not tried again for this long. */
const RETRY_DELAY_MS = 30_000;

/** A Redis server, or the cluster that it belongs to. `warn` is called for the first failure only. */
export function redisStore(url: string, warn: (text: string) => void): BlobStore {
  if (!/^rediss?:\/\/[^/]/.test(url) || !URL.canParse(url))
    throw new ShoalError('input', 'the cache must be a redis:// or rediss:// URL');
  let client: Promise<Redis | Cluster> | undefined;
  let failedAt: number | undefined;
  const close = () => {
    client?.then(
      (open) => open.disconnect(),
      () => {},
    );
    client = undefined;
  };
  const attempt = async <Result>(call: (open: Redis | Cluster) => Promise<Result>): Promise<Result | undefined> => {
    if (failedAt !== undefined && Date.now() - failedAt < RETRY_DELAY_MS) return undefined;
    try {
      client ??= connect(url);
      return await call(await client);
    } catch (error) {
      if (failedAt === undefined) warn(`cannot use the Redis at ${new URL(url).host}: ${describeError(error)}`);
      failedAt = Date.now();
      close();
      return undefined;
    }
  };
  return {
    get: async (key) => (await attempt((open) => open.getBuffer(key))) ?? undefined,
    set: async (key, value) => void (await attempt((open) => open.set(key, value))),
    [Symbol.dispose]: close,
  };
}

async function connect(url: string): Promise<Redis | Cluster> {
  const { Cluster, Redis } = await import('ioredis');
  const first = new Redis(url, { ...OPTIONS, lazyConnect: true });
  let cause: unknown;
  first.on('error', (error) => {
    cause ??= error;
  });
  try {
    await first.connect();
    if (!(await first.info('cluster')).includes('cluster_enabled:1')) return first;
  } catch (error) {
    first.disconnect();
    throw cause ?? error;
  }
  first.disconnect();
  const { host, port, username, password, tls } = first.options;
  const redisOptions = { ...OPTIONS, username, password, tls };
  return new Cluster([{ host, port }], { redisOptions, clusterRetryStrategy: () => null }).on('error', () => {});
}
