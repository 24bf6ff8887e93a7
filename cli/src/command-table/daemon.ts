import type { CommandEntry } from '../command.ts';

/** The daemon. */
export const DAEMON_COMMANDS: readonly CommandEntry[] = [
  { names: ['daemon'], summary: 'control the background process', load: () => import('../commands/daemon.ts') },
];
