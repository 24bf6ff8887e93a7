import type { CommandEntry } from '../command.ts';

/** The working copy. */
export const WORKING_COMMANDS: readonly CommandEntry[] = [];
