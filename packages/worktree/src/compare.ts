import type fs from 'node:fs';
import { type DirstateEntry, FROM_OTHER_PARENT, stampOf, UNKNOWN } from './dirstate.ts';

/** Plain, executable or a symbolic link, as a manifest spells it. */
export type FileFlag = '' | 'x' | 'l';

const TYPE_MASK = 0o170000;
const LINK_TYPE = 0o120000;
const OWNER_EXECUTES = 0o100;

export function flagOfMode(mode: number): FileFlag {
  if ((mode & TYPE_MASK) === LINK_TYPE) return 'l';
  return mode & OWNER_EXECUTES ? 'x' : '';
}

/** What `lstat` alone tells of a tracked file. Only its contents can settle `unsure`. */
export function compareStats(entry: DirstateEntry, stats: fs.Stats): 'clean' | 'changed' | 'unsure' {
  if (entry.state !== 'n' || entry.size === FROM_OTHER_PARENT || entry.copySource) return 'changed';
  if (entry.size === UNKNOWN) return 'unsure';
  const now = stampOf(stats);
  if (now.size !== entry.size || flagOfMode(now.mode) !== flagOfMode(entry.mode)) return 'changed';
  return now.mtime === entry.mtime ? 'clean' : 'unsure';
}
