import type { CommandEntry } from '@shoal/invocation';
import { PREFETCH_COMMAND } from '@shoal/service-commands';

/** Getting a clone. */
export const CLONE_COMMANDS: readonly CommandEntry[] = [
  { names: ['clone'], summary: 'make a shallow clone of a repository', load: () => import('../clone.ts') },
  { names: ['share'], summary: 'make another working copy of a clone', load: () => import('../share.ts') },
  { names: ['unshare'], summary: 'turn a share into a clone of its own', load: () => import('../unshare.ts') },
  { names: ['tracked'], summary: 'show, widen or narrow what a narrow clone has', load: () => import('../tracked.ts') },
  { names: ['pull'], summary: 'bring in new changesets from a server', load: () => import('../pull.ts') },
  {
    names: ['update', 'up', 'checkout', 'co'],
    summary: 'move the working copy to another revision',
    load: () => import('../update.ts'),
  },
  PREFETCH_COMMAND,
];
