import type { CommandEntry } from '@shoal/invocation';
import { SMARTLOG_COMMAND } from '@shoal/undo-commands';

/** History. */
export const HISTORY_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['log', 'history'],
    summary: 'print the history of the clone or of files',
    load: () => import('../log.ts'),
  },
  SMARTLOG_COMMAND,
  { names: ['heads'], summary: 'print the heads of the branches', load: () => import('../heads.ts') },
  {
    names: ['parents'],
    summary: 'print the parents of the working copy or of a revision',
    load: () => import('../parents.ts'),
  },
  { names: ['tip'], summary: 'print the newest changeset', load: () => import('../tip.ts') },
  { names: ['tags'], summary: 'list the tags', load: () => import('../tags.ts') },
  { names: ['branches'], summary: 'list the named branches', load: () => import('../branches.ts') },
  {
    names: ['identify', 'id'],
    summary: 'name the working copy or a revision in one line',
    load: () => import('../identify.ts'),
  },
  {
    names: ['summary', 'sum'],
    summary: 'sum up the state of the working copy',
    load: () => import('../summary.ts'),
  },
  { names: ['paths'], summary: 'list the names of other repositories', load: () => import('../paths.ts') },
  { names: ['manifest'], summary: 'list every file of a revision', load: () => import('../manifest.ts') },
];
