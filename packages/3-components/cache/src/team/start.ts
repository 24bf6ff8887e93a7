import type { CacheHelper, HelperOptions } from './cache-process.ts';

/** Its Node modules would slow the start of every command. */
export async function startHelper(options: HelperOptions): Promise<CacheHelper> {
  return new (await import('./cache-process.ts')).CacheHelper(options);
}
