import type { CommandEntry } from '../command.ts';

/** Committing and sharing. */
export const COMMIT_COMMANDS: readonly CommandEntry[] = [];
