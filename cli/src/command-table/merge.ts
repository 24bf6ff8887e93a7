import type { CommandEntry } from '../command.ts';

/** Merging and setting work aside. */
export const MERGE_COMMANDS: readonly CommandEntry[] = [];
