import type { CommandEntry } from '../command.ts';

/** The cache. */
export const CACHE_COMMANDS: readonly CommandEntry[] = [
  { names: ['cache'], summary: 'show what the cache holds', load: () => import('../commands/cache.ts') },
  { names: ['repack'], summary: "merge the cache's packs", load: () => import('../commands/repack.ts') },
  { names: ['gc'], summary: 'remove what no clone needs from the cache', load: () => import('../commands/gc.ts') },
  { names: ['verify'], summary: 'check the clone and its cache', load: () => import('../commands/verify.ts') },
  { names: ['recover'], summary: 'undo an interrupted transaction', load: () => import('../commands/recover.ts') },
  {
    names: ['verifyremotefilelog'],
    summary: 'check a folder of blobs',
    load: () => import('../commands/verifyremotefilelog.ts'),
  },
  { names: ['debugdatapack'], summary: 'list a datapack', load: () => import('../commands/debugdatapack.ts') },
  { names: ['debughistorypack'], summary: 'list a historypack', load: () => import('../commands/debughistorypack.ts') },
];
