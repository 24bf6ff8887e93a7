import type { CommandEntry } from '../command.ts';

/** The daemon. */
export const DAEMON_COMMANDS: readonly CommandEntry[] = [];
