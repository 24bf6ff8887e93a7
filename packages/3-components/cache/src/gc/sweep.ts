import fs from 'node:fs';
import { dirname } from 'node:path';
import { DATAPACK } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import { removePack } from '../layout/pack-folder.ts';
import { removeBlobs } from '../repack/loose.ts';
import { type RepackContext, rewritePacks } from '../repack/rewrite.ts';
import type { GcPlan } from './plan.ts';
import { pruneHistory } from './prune-history.ts';

/** Carries out a plan. `repackings` has one context for each cache that was scanned. */
export async function sweep(plan: GcPlan, repackings: readonly RepackContext[]): Promise<void> {
  for (const { file } of [...plan.leftovers, ...plan.objects]) fs.rmSync(file, { force: true });
  const [first] = repackings;
  if (first)
    await removeBlobs(
      plan.blobs.map(({ file }) => file),
      first.runner,
      first.context,
    );
  for (const repacking of repackings) {
    const trims = plan.trims.filter(({ pack }) => dirname(pack.stem) === packFolder(repacking.cache.location));
    // One at a time, so that each keeps its time of last use, and the disk needs room for only one more pack.
    for (const { pack, dropped, revisions } of trims) {
      if (dropped.size < revisions)
        await rewritePacks(repacking, { data: [pack], history: [], drops: ({ node }) => dropped.has(node) });
    }
    for (const { pack, dropped, revisions } of trims) if (dropped.size === revisions) removePack(pack.stem, DATAPACK);
    if (trims.length > 0) await pruneHistory(repacking);
  }
}
