import type { CommandEntry } from '@shoal/invocation';

/** The working copy. */
export const WORKING_COMMANDS: readonly CommandEntry[] = [
  { names: ['status', 'st'], summary: 'list changed files', load: () => import('../status.ts') },
  { names: ['add'], summary: 'start tracking files', load: () => import('../add.ts') },
  {
    names: ['remove', 'rm'],
    summary: 'delete files and stop tracking them',
    load: () => import('../remove.ts'),
  },
  { names: ['forget'], summary: 'stop tracking files, but keep them', load: () => import('../forget.ts') },
  {
    names: ['addremove'],
    summary: 'add new files and remove missing ones',
    load: () => import('../addremove.ts'),
  },
  { names: ['copy', 'cp'], summary: 'copy files and record it', load: () => import('../copy.ts') },
  { names: ['rename', 'move', 'mv'], summary: 'move files and record it', load: () => import('../rename.ts') },
  { names: ['revert'], summary: 'restore files from a revision', load: () => import('../revert.ts') },
  {
    names: ['sparse', 'debugsparse'],
    summary: 'check out only some of the files',
    load: () => import('../sparse.ts'),
  },
  { names: ['purge', 'clean'], summary: 'delete untracked files', load: () => import('../purge.ts') },
];
