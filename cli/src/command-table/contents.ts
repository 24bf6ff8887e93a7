import type { CommandEntry } from '../command.ts';

/** The contents of files. */
export const CONTENTS_COMMANDS: readonly CommandEntry[] = [
  { names: ['cat'], summary: 'print files as they are in a revision', load: () => import('../commands/cat.ts') },
  { names: ['files'], summary: 'list tracked files', load: () => import('../commands/files.ts') },
];
