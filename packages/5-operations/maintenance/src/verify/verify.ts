import { findDamagedPacks, listPacks, packFolder, verifyBlobs } from '@shoal/cache';
import type { Context, FileKey } from '@shoal/core';
import { verifyLfsObjects } from '@shoal/files';
import { PACK_KINDS } from '@shoal/pack';
import { cacheLocation, type Repo, runOperation, storeFormat } from '@shoal/repo';
import { pathResolver } from '../cache/path-resolver.ts';
import { openRepackContext } from '../cache/repack-context.ts';
import { waitForRepackLock } from '../cache/repack-lock.ts';
import { StoreVerifier } from './store.ts';

export interface VerifyResult {
  /** Problems in the clone itself, which were not repaired. */
  readonly cloneProblems: number;
  /** Damaged files of the cache. They were set aside. */
  readonly cacheProblems: number;
}

/** Checks the clone's revlogs and unpushed revisions, and then every pack and blob of its cache. */
export async function verify(repo: Repo, context: Context, { skipsMissingLfs = false } = {}): Promise<VerifyResult> {
  repo.store.dropCache();
  const check = new StoreVerifier(repo, context);
  await check.run();
  if (check.problems === 0 && storeFormat(repo.requirements.read()).nodemap)
    await runOperation(repo, { locks: 'store' }, context, () => repo.store.updateNodemaps('all'));
  const objects = check.objects.filter((object) => !skipsMissingLfs || repo.files.objects.find(object));
  const { lost, discarded } = await verifyLfsObjects(repo, objects, context);
  return {
    cloneProblems: check.problems + lost,
    cacheProblems: discarded + (repo.isShallow ? await verifyCache(repo, check.problems === 0, context) : 0),
  };
}

/**
 * Checking a loose blob needs its path, which comes from the clone's history, so loose blobs are skipped if the clone
 * is damaged.
 */
async function verifyCache(repo: Repo, isCloneSound: boolean, context: Context): Promise<number> {
  const { config, resources } = repo;
  const location = cacheLocation(config);
  context.emit({ kind: 'status', text: 'checking the cache' });
  using _lock = await waitForRepackLock(location, config, context);
  using repacking = openRepackContext(location, { config, resources, repos: [repo], context });
  const { cache, healer, runner } = repacking;
  let [packCount, blobCount] = [0, 0];
  for (const kind of PACK_KINDS) {
    const packs = listPacks(packFolder(location), kind);
    const problems = await findDamagedPacks({ location, kind, packs, depth: 'revisions' }, runner, context);
    for (const [stem, problem] of problems) healer.setAsidePack(stem, kind, problem);
    packCount += packs.length;
  }

  const pathOfHash = pathResolver(isCloneSound ? [repo] : []);
  function* blobs(): Generator<FileKey> {
    for (const key of cache.loose.keys(pathOfHash)) {
      blobCount++;
      yield key;
    }
  }
  await verifyBlobs(cache, blobs(), runner, context);
  healer.healSuspects();
  context.emit({ kind: 'status', text: `checked ${packCount} packs and ${blobCount} loose blobs in the cache` });
  return healer.setAsideCount;
}
