import type fs from 'node:fs';
import { type DirstateEntry, type FileStamp, flagOfMode, isNormal, stampOf, UNKNOWN } from './dirstate/entry.ts';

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
