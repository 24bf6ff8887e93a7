import type fs from 'node:fs';
import type { FileFlag } from '@shoal/core';
import { type DirstateEntry, type FileStamp, isNormal, stampOf, UNKNOWN } from './dirstate/entry.ts';

const TYPE_MASK = 0o170000;
const LINK_TYPE = 0o120000;
const OWNER_EXECUTES = 0o100;

export function flagOfMode(mode: number): FileFlag {
  if ((mode & TYPE_MASK) === LINK_TYPE) return 'l';
  return mode & OWNER_EXECUTES ? 'x' : '';
}

/** Compares a tracked file with its entry by `lstat` alone. After `unsure`, the caller has to compare the contents. */
export function compareStats(entry: DirstateEntry, stats: fs.Stats): 'clean' | 'changed' | 'unsure' {
  if (!isNormal(entry) || entry.copySource) return 'changed';
  return entry.size === UNKNOWN ? 'unsure' : compareStamp(entry, stats);
}

export function compareStamp(stamp: FileStamp, stats: fs.Stats): 'clean' | 'changed' | 'unsure' {
  const now = stampOf(stats);
  if (now.size !== stamp.size || flagOfMode(now.mode) !== flagOfMode(stamp.mode)) return 'changed';
  return now.mtime === stamp.mtime ? 'clean' : 'unsure';
}
