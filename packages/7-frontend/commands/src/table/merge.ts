import type { CommandEntry } from '@shoal/invocation';

/** Merging and setting work aside. */
export const MERGE_COMMANDS: readonly CommandEntry[] = [
  { names: ['shelve'], summary: 'set uncommitted changes aside', load: () => import('../shelve.ts') },
  { names: ['unshelve'], summary: 'bring shelved changes back', load: () => import('../unshelve.ts') },
  {
    names: ['merge'],
    summary: 'merge another revision into the working copy',
    load: () => import('../merge.ts'),
  },
  {
    names: ['resolve'],
    summary: 'list, mark or redo the file merges of a merge',
    load: () => import('../resolve.ts'),
  },
  { names: ['rebase'], summary: 'move changesets onto another', load: () => import('../rebase.ts') },
];
