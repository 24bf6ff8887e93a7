import type { CommandEntry } from '../command.ts';

/** Getting a clone. */
export const CLONE_COMMANDS: readonly CommandEntry[] = [
  { names: ['clone'], summary: 'make a shallow clone of a repository', load: () => import('../commands/clone.ts') },
  { names: ['pull'], summary: 'bring in new changesets from a server', load: () => import('../commands/pull.ts') },
  {
    names: ['update', 'up', 'checkout', 'co'],
    summary: 'move the working copy to another revision',
    load: () => import('../commands/update.ts'),
  },
  {
    names: ['prefetch'],
    summary: 'fetch files into the cache ahead of need',
    load: () => import('../commands/prefetch.ts'),
  },
];
