import type { CommandEntry } from '@shoal/invocation';

export const VERSION_COMMAND: CommandEntry = {
  names: ['version'],
  summary: "print shoal's version",
  load: () => import('../version.ts'),
};

/** shoal itself. */
export const PROGRAM_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['config', 'showconfig', 'debugconfig'],
    summary: 'print settings',
    load: () => import('../config.ts'),
  },
  {
    names: ['doctor', 'debuginstall'],
    summary: 'find problems, and say how to solve them',
    load: () => import('../doctor.ts'),
  },
  { names: ['root'], summary: 'print the top folder of the clone', load: () => import('../root.ts') },
  VERSION_COMMAND,
];
