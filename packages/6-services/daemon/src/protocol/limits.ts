import { readIfExists } from '@shoal/core';

/** The limit that `ulimit -f` has set, if any. Only Linux tells. */
export function fileSizeLimit(): string | undefined {
  return /^Max file size +(\d+)/m.exec(readIfExists('/proc/self/limits')?.toString() ?? '')?.[1];
}

/** What shapes the files that this process writes. The daemon writes for a command only if theirs are the same. */
export function writeLimits(): string {
  return `${process.umask()} ${fileSizeLimit()}`;
}
