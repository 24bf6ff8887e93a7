import { isSystemError } from '@shoal/core';

/** What is wrong with the cache or with its disk. A want of memory or of descriptors is this process's own trouble. */
const UNREACHABLE =
  'ENOENT ENOTDIR EISDIR EACCES EPERM ELOOP ENAMETOOLONG ESTALE EIO ENODEV ENXIO ENOTCONN EHOSTDOWN ETIMEDOUT'.split(
    ' ',
  );

export function isUnreachable(error: unknown): boolean {
  return isSystemError(error, ...UNREACHABLE);
}

/** Looks into the cache, and gives `undefined` where that part of it is missing or cannot be read. */
export function ifReachable<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (isUnreachable(error)) return undefined;
    throw error;
  }
}
