import type { CommandEntry } from '@shoal/invocation';

/** Copying, editing, removing and searching changesets. */
export const CHANGESET_COMMANDS: readonly CommandEntry[] = [
  { names: ['graft'], summary: 'copy changesets onto the working copy', load: () => import('../graft.ts') },
  { names: ['backout'], summary: 'reverse an earlier changeset', load: () => import('../backout.ts') },
  { names: ['histedit'], summary: 'reorder, edit, fold or drop changesets', load: () => import('../histedit.ts') },
  {
    names: ['strip', 'debugstrip'],
    summary: 'remove changesets and their descendants',
    load: () => import('../strip.ts'),
  },
  { names: ['rollback'], summary: 'take back the last transaction', load: () => import('../rollback.ts') },
  { names: ['bisect'], summary: 'find the changeset that broke something', load: () => import('../bisect.ts') },
  { names: ['continue'], summary: 'go on with whatever has stopped', load: () => import('../continue.ts') },
  { names: ['abort'], summary: 'undo whatever has stopped', load: () => import('../abort.ts') },
];
