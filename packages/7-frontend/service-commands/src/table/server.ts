import type { CommandEntry } from '@shoal/invocation';

/** Full repositories, and serving them. */
export const SERVER_COMMANDS: readonly CommandEntry[] = [
  { names: ['init'], summary: 'make a new, full repository', load: () => import('../init.ts') },
  { names: ['serve'], summary: 'serve repositories over ssh or http', load: () => import('../serve.ts') },
  { names: ['censor'], summary: 'remove one revision of a file for good', load: () => import('../censor.ts') },
  { names: ['relink'], summary: 'share the history files of two clones', load: () => import('../relink.ts') },
  {
    names: ['cacheprocess'],
    summary: 'share fetched files with a team, through Redis',
    load: () => import('../cacheprocess.ts'),
  },
];
