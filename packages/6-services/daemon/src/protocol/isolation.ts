import fs from 'node:fs';
import { ignoringIoErrors } from '@shoal/core';
import { describeMounts, type Mount } from './mounts.ts';

/**
 * The parts of a process's surroundings that decide which file a path names and which server a URL names. A command may
 * reach the daemon's socket from a sandbox or a container, so each request carries the command's own. Every mount
 * counts, because settings can name a file anywhere.
 */
export interface Isolation {
  /** The user, the root folder and the network namespace. */
  readonly process: string;
  readonly mounts: string;
}

/** Returns `undefined` on Linux if the mount table is unreadable, because nothing can then be compared. */
export function isolationOf(mounts: readonly Mount[] | undefined): Isolation | undefined {
  if (!mounts && process.platform === 'linux') return undefined;
  const { dev, ino } = fs.statSync('/');
  const network = ignoringIoErrors(() => fs.readlinkSync('/proc/self/ns/net'));
  return { process: `${process.geteuid?.()} ${dev}:${ino} ${network}`, mounts: describeMounts(mounts ?? []) };
}
