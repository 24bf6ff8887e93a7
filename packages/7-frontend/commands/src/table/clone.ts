import type { CommandEntry } from '@shoal/invocation';

/** Getting a clone. */
export const CLONE_COMMANDS: readonly CommandEntry[] = [
  { names: ['clone'], summary: 'make a shallow clone of a repository', load: () => import('../clone.ts') },
  { names: ['pull'], summary: 'bring in new changesets from a server', load: () => import('../pull.ts') },
  {
    names: ['update', 'up', 'checkout', 'co'],
    summary: 'move the working copy to another revision',
    load: () => import('../update.ts'),
  },
  {
    names: ['prefetch'],
    summary: 'fetch files into the cache ahead of need',
    load: () => import('../prefetch.ts'),
  },
];
