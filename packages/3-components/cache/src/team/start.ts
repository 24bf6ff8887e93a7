import type { CacheProcess, CacheProcessOptions } from './cache-process.ts';

/** Imports the client on use, because its Node modules would slow the start of every command. */
export async function startCacheProcess(options: CacheProcessOptions): Promise<CacheProcess> {
  return new (await import('./cache-process.ts')).CacheProcess(options);
}
