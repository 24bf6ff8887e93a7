import type { CommandEntry } from '../command.ts';

/** The cache. */
export const CACHE_COMMANDS: readonly CommandEntry[] = [
  { names: ['recover'], summary: 'undo an interrupted transaction', load: () => import('../commands/recover.ts') },
];
