import type { CommandEntry } from '../command.ts';

/** History. */
export const HISTORY_COMMANDS: readonly CommandEntry[] = [];
