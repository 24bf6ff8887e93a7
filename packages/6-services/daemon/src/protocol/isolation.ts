import fs from 'node:fs';
import { ignoringDisk } from '@shoal/core';
import { describeMounts, type Mount } from './mounts.ts';

/**
 * What decides which file a path names, and which server a URL does. A command may reach the daemon's socket from a sandbox
 * or a container, so each request brings its own. Any mount counts, since settings can name a file anywhere.
 */
export interface Isolation {
  /** The user, the root folder and the network namespace. */
  readonly process: string;
  readonly mounts: string;
}

/** `undefined` where the system has mount namespaces and hides the table. */
export function isolationOf(mounts: readonly Mount[] | undefined): Isolation | undefined {
  if (!mounts && process.platform === 'linux') return undefined;
  const { dev, ino } = fs.statSync('/');
  const network = ignoringDisk(() => fs.readlinkSync('/proc/self/ns/net'));
  return { process: `${process.geteuid?.()} ${dev}:${ino} ${network}`, mounts: describeMounts(mounts ?? []) };
}
