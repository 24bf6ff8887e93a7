import type { CommandEntry } from '@shoal/invocation';

export const SMARTLOG_COMMAND: CommandEntry = {
  names: ['smartlog', 'sl'],
  summary: 'draw your drafts, and where they leave the public history',
  load: () => import('../smartlog.ts'),
};

/** The operation log. */
export const UNDO_COMMANDS: readonly CommandEntry[] = [
  { names: ['undo'], summary: 'take back the last command', load: () => import('../undo.ts') },
  { names: ['redo'], summary: 'take back the last undo', load: () => import('../redo.ts') },
  { names: ['oplog'], summary: 'list the commands that changed this clone', load: () => import('../oplog.ts') },
];
