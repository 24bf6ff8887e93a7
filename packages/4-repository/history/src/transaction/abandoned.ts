import fs from 'node:fs';
import { join } from 'node:path';
import { ShoalError } from '@shoal/core';
import { type Repo, refuseInterrupted } from '@shoal/repo';
import { stripTempBundle } from '../strip-files.ts';

/** Whether a transaction or a strip has begun and not ended. With the store's lock held, it was killed. */
export function isHalfWritten({ layout }: Repo): boolean {
  return [join(layout.store, 'journal'), stripTempBundle(layout)].some((file) => fs.existsSync(file));
}

/** For an operation of several steps, which would otherwise fail only once it has begun. The caller holds the store's lock. */
export function refuseUnrecovered(repo: Repo): void {
  refuseInterrupted(repo);
  if (!isHalfWritten(repo)) return;
  throw new ShoalError('state', 'abandoned transaction found', { hint: "run 'shoal recover' to clean up transaction" });
}
