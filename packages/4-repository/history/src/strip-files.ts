/** The files in `.hg` that a strip writes, and that readers look for. */
import { join } from 'node:path';
import type { RepoLayout } from '@shoal/core';

export const STRIP_BACKUP_FOLDER = 'strip-backup';
/**
 * While a strip runs, this bundle holds the changesets that it must cut off but is to keep. It lies beside the store, so
 * that any working copy can finish the strip.
 */
export function stripTempBundle(layout: RepoLayout): string {
  return join(layout.shared, STRIP_BACKUP_FOLDER, 'survivors-temp.hg');
}
