import { join } from 'node:path';
import type { RepoLayout } from '@shoal/core';

export function workingLockFile(layout: RepoLayout): string {
  return join(layout.hg, 'wlock');
}

export function storeLockFile(layout: RepoLayout): string {
  return join(layout.store, 'lock');
}
