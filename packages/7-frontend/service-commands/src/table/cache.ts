import type { CommandEntry } from '@shoal/invocation';

/** The cache. */
export const CACHE_COMMANDS: readonly CommandEntry[] = [
  { names: ['cache'], summary: 'show what the cache holds', load: () => import('../cache.ts') },
  { names: ['repack'], summary: "merge the cache's packs", load: () => import('../repack.ts') },
  { names: ['gc'], summary: 'remove what no clone needs from the cache', load: () => import('../gc.ts') },
  { names: ['verify'], summary: 'check the clone and its cache', load: () => import('../verify.ts') },
  { names: ['recover'], summary: 'undo an interrupted transaction', load: () => import('../recover.ts') },
  {
    names: ['verifyremotefilelog'],
    summary: 'check a folder of blobs',
    load: () => import('../verifyremotefilelog.ts'),
  },
  { names: ['debugdatapack'], summary: 'list a datapack', load: () => import('../debugdatapack.ts') },
  { names: ['debughistorypack'], summary: 'list a historypack', load: () => import('../debughistorypack.ts') },
];

export const PREFETCH_COMMAND: CommandEntry = {
  names: ['prefetch'],
  summary: 'fetch files into the cache ahead of need',
  load: () => import('../prefetch.ts'),
};
