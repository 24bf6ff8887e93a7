import { scatterPacks } from '../caches/packs.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { type Fingerprint, fingerprintWorkingCopy } from '../tree.ts';
import { NO_DAEMON, NO_SERVER, repackedCheckout } from './repack.ts';

const PACK_COUNTS = [1, 200];

/** A checkout with every file cached, in one pack and in many. */
export const packs: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { cache } = (await clientRun.share(repackedCheckout)).workspace;
    for (const count of PACK_COUNTS) {
      let left: { tree: Fingerprint; cacheSize: number };
      const samples = await repeat(clientRun.bench.runs, async () => {
        using workspace = clientRun.newWorkspace(NO_DAEMON);
        workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
        scatterPacks(cache, workspace.cache, count);
        await settleDisk();
        const sample = await workspace.time('update', 'tip', ...NO_SERVER);
        left = { tree: fingerprintWorkingCopy(workspace.clone), cacheSize: sizeOnDisk(workspace.cache) };
        return sample;
      });
      const label = count === 1 ? 'one pack' : `${count} packs`;
      clientRun.record('checkout from a warm cache', {
        label,
        samples,
        cacheSize: left.cacheSize,
        results: { tree: left.tree },
      });
    }
  },
};
