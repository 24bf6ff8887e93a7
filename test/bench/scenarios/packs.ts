import { scatterPacks } from '../caches/packs.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { type Fingerprint, fingerprintWorkingCopy } from '../tree.ts';
import { NO_DAEMON, OFFLINE, repackedCheckout } from './repack.ts';

const PACK_COUNTS = [1, 200];

/** A checkout with every file cached, in one pack and in many. */
export const packs: Scenario = {
  clients: ['shoal'],
  async run(turn) {
    const { cache } = (await turn.share(repackedCheckout)).workspace;
    for (const count of PACK_COUNTS) {
      let left: { tree: Fingerprint; cacheSize: number };
      const samples = await repeat(turn.bench.runs, async () => {
        using workspace = turn.newWorkspace(NO_DAEMON);
        workspace.cloneWithoutCheckout(turn.monorepoUrl());
        scatterPacks(cache, workspace.cache, count);
        await settleDisk();
        const sample = await workspace.time('update', 'tip', ...OFFLINE);
        left = { tree: fingerprintWorkingCopy(workspace.clone), cacheSize: sizeOnDisk(workspace.cache) };
        return sample;
      });
      const label = count === 1 ? 'one pack' : `${count} packs`;
      turn.record('checkout from a warm cache', {
        label,
        samples,
        cacheSize: left.cacheSize,
        results: { tree: left.tree },
      });
    }
  },
};
