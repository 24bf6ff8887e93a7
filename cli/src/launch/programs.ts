import { EDITION_NAMES } from './editions.ts';

/** The bundles that run commands, and so have bytecode. */
export const PROGRAMS = ['cli', 'shortcut', ...EDITION_NAMES] as const;

export type Program = (typeof PROGRAMS)[number];
