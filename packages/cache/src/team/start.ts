import type { CacheHelper, HelperOptions } from './helper.ts';

/** Its Node modules would slow the start of every command. */
export async function startHelper(options: HelperOptions): Promise<CacheHelper> {
  return new (await import('./helper.ts')).CacheHelper(options);
}
