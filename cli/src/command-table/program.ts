import type { CommandEntry } from '../command.ts';

/** shoal itself. */
export const PROGRAM_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['config', 'showconfig', 'debugconfig'],
    summary: 'print settings',
    load: () => import('../commands/config.ts'),
  },
  {
    names: ['doctor', 'debuginstall'],
    summary: 'find problems, and say how to solve them',
    load: () => import('../commands/doctor.ts'),
  },
  { names: ['root'], summary: 'print the top folder of the clone', load: () => import('../commands/root.ts') },
  { names: ['version'], summary: "print shoal's version", load: () => import('../commands/version.ts') },
];
