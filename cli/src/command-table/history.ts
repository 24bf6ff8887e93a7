import type { CommandEntry } from '../command.ts';

/** History. */
export const HISTORY_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['log', 'history'],
    summary: 'print the history of the clone or of files',
    load: () => import('../commands/log.ts'),
  },
  { names: ['heads'], summary: 'print the heads of the branches', load: () => import('../commands/heads.ts') },
  {
    names: ['parents'],
    summary: 'print the parents of the working copy or of a revision',
    load: () => import('../commands/parents.ts'),
  },
  { names: ['tip'], summary: 'print the newest changeset', load: () => import('../commands/tip.ts') },
  { names: ['tags'], summary: 'list the tags', load: () => import('../commands/tags.ts') },
  { names: ['branches'], summary: 'list the named branches', load: () => import('../commands/branches.ts') },
  {
    names: ['identify', 'id'],
    summary: 'name the working copy or a revision in one line',
    load: () => import('../commands/identify.ts'),
  },
  {
    names: ['summary', 'sum'],
    summary: 'sum up the state of the working copy',
    load: () => import('../commands/summary.ts'),
  },
  { names: ['paths'], summary: 'list the names of other repositories', load: () => import('../commands/paths.ts') },
  { names: ['manifest'], summary: 'list every file of a revision', load: () => import('../commands/manifest.ts') },
];
