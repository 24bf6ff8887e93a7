import type { CommandEntry } from '../command.ts';

/** Merging and setting work aside. */
export const MERGE_COMMANDS: readonly CommandEntry[] = [
  { names: ['shelve'], summary: 'set uncommitted changes aside', load: () => import('../commands/shelve.ts') },
  { names: ['unshelve'], summary: 'bring shelved changes back', load: () => import('../commands/unshelve.ts') },
  {
    names: ['merge'],
    summary: 'merge another revision into the working copy',
    load: () => import('../commands/merge.ts'),
  },
  {
    names: ['resolve'],
    summary: 'list, mark or redo the file merges of a merge',
    load: () => import('../commands/resolve.ts'),
  },
  { names: ['rebase'], summary: 'move changesets onto another', load: () => import('../commands/rebase.ts') },
];
