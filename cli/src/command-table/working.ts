import type { CommandEntry } from '../command.ts';

/** The working copy. */
export const WORKING_COMMANDS: readonly CommandEntry[] = [
  { names: ['status', 'st'], summary: 'list changed files', load: () => import('../commands/status.ts') },
  { names: ['add'], summary: 'start tracking files', load: () => import('../commands/add.ts') },
  {
    names: ['remove', 'rm'],
    summary: 'delete files and stop tracking them',
    load: () => import('../commands/remove.ts'),
  },
  { names: ['forget'], summary: 'stop tracking files, but keep them', load: () => import('../commands/forget.ts') },
  {
    names: ['addremove'],
    summary: 'add new files and remove missing ones',
    load: () => import('../commands/addremove.ts'),
  },
  { names: ['copy', 'cp'], summary: 'copy files and record it', load: () => import('../commands/copy.ts') },
  { names: ['rename', 'move', 'mv'], summary: 'move files and record it', load: () => import('../commands/rename.ts') },
  { names: ['revert'], summary: 'restore files from a revision', load: () => import('../commands/revert.ts') },
  {
    names: ['sparse', 'debugsparse'],
    summary: 'check out only some of the files',
    load: () => import('../commands/sparse.ts'),
  },
  { names: ['purge', 'clean'], summary: 'delete untracked files', load: () => import('../commands/purge.ts') },
];
