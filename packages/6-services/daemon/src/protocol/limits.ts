import { readIfExists } from '@shoal/core';

/** The limit that `ulimit -f` has set, if any. Only Linux reports it. */
export function fileSizeLimit(): string | undefined {
  return /^Max file size +(\d+)/m.exec(readIfExists('/proc/self/limits')?.toString() ?? '')?.[1];
}

/** The umask and the file size limit. The daemon fetches for a command only if both processes have the same ones. */
export function writeLimits(): string {
  return `${process.umask()} ${fileSizeLimit()}`;
}
