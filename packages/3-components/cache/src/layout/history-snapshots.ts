/**
 * Where the cache keeps copies of public history for later clones. Each is one file,
 * `<root>/shoal/history-1/<node of revision 0>-<key>`, whose modification time is that of its last use.
 */
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { ignoringIoErrors, type Node } from '@shoal/core';
import { isAbandoned, TEMPORARY_SUFFIX, temporaryStem } from '@shoal/pack';
import type { CacheLocation } from './location.ts';

const LIFETIME_MS = 30 * 24 * 3600_000;
/** Each server, narrowspec and format of one history has its own, up to this many for each user. */
const MOST_OF_ONE_HISTORY = 4;

type CacheRoot = Pick<CacheLocation, 'root'>;

export interface StoredSnapshot {
  readonly file: string;
  readonly size: number;
  readonly lastUsedMs: number;
  readonly isOwn: boolean;
  /** Whether it has long been unused, or its writer was killed. */
  readonly isStale: boolean;
}

function folderOf({ root }: CacheRoot): string {
  return join(root, 'shoal', 'history-1');
}

export function snapshotFile(location: CacheRoot, firstNode: Node, key: string): string {
  return join(folderOf(location), `${firstNode}-${key}`);
}

export function temporarySnapshot(location: CacheRoot): string {
  return join(folderOf(location), temporaryStem() + TEMPORARY_SUFFIX);
}

/** All but those that are being written. */
export function listSnapshots(location: CacheRoot): StoredSnapshot[] {
  return (ignoringIoErrors(() => fs.readdirSync(folderOf(location))) ?? []).flatMap((name) => {
    const file = join(folderOf(location), name);
    const stats = ignoringIoErrors(() => fs.lstatSync(file));
    if (!stats?.isFile()) return [];
    const isTemporary = name.endsWith(TEMPORARY_SUFFIX);
    if (isTemporary && !isAbandoned(name, stats.mtimeMs)) return [];
    const isStale = isTemporary || Date.now() - stats.mtimeMs > LIFETIME_MS;
    return { file, size: stats.size, lastUsedMs: stats.mtimeMs, isOwn: stats.uid === process.getuid?.(), isStale };
  });
}

/** The snapshots of histories that start with `firstNode`, the most recently used first. */
export function snapshotsOf(location: CacheRoot, firstNode: Node): StoredSnapshot[] {
  return listSnapshots(location)
    .filter(({ file }) => basename(file).startsWith(`${firstNode}-`))
    .sort((a, b) => b.lastUsedMs - a.lastUsedMs);
}

/** Removes what is stale or too many once this snapshot is written, since a machine may never run a gc. */
export function makeRoomForSnapshot(location: CacheRoot, firstNode: Node, key: string): void {
  const next = snapshotFile(location, firstNode, key);
  const others = snapshotsOf(location, firstNode).filter(({ file, isOwn }) => isOwn && file !== next);
  const stale = listSnapshots(location).filter(({ isStale }) => isStale);
  for (const { file } of [...stale, ...others.slice(MOST_OF_ONE_HISTORY - 1)])
    ignoringIoErrors(() => fs.unlinkSync(file));
}
