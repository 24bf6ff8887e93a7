import type { CommandEntry } from '@shoal/invocation';

/** The daemon. */
export const DAEMON_COMMANDS: readonly CommandEntry[] = [
  { names: ['daemon'], summary: 'control the background process', load: () => import('../daemon.ts') },
];
