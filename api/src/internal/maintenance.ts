import { measureCache } from '@shoal/cache';
import type { Context } from '@shoal/core';
import { type RepackOptions, repack } from '@shoal/maintenance';
import { cacheLocation, type Repo } from '@shoal/repo';
import type { GcResult, RepackResult } from '../results.ts';

export async function repackWithDetails(repo: Repo, options: RepackOptions, context: Context): Promise<RepackResult> {
  const measure = () => measureCache([cacheLocation(repo.config)]);
  const before = measure();
  const skipped = !(await repack(repo, options, context));
  const after = measure();
  return {
    skipped,
    filesBefore: before.files,
    filesAfter: after.files,
    bytesBefore: before.bytes,
    bytesAfter: after.bytes,
  };
}

/** A gc collects the clone's cache, and also the user's if that is another. */
export function sumUpGc(caches: readonly GcResult[]): GcResult {
  const sum = (field: 'bytesBefore' | 'bytesAfter' | 'droppedRevisions') =>
    caches.reduce((all, cache) => all + cache[field], 0);
  return {
    bytesBefore: sum('bytesBefore'),
    bytesAfter: sum('bytesAfter'),
    droppedRevisions: sum('droppedRevisions'),
    forgottenClones: caches.flatMap(({ forgottenClones }) => forgottenClones),
  };
}
