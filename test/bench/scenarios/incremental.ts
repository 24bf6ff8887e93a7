import { linkPacks, packStems } from '../caches/packs.ts';
import type { ClientRun } from '../client-run.ts';
import { removeFolder, sizeOnDisk } from '../disk.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import type { Workspace } from '../workspace.ts';
import { NO_DAEMON, readBack, repackedCheckout, repackedHistories } from './repack.ts';

const SMALL_PACKS = 5;
const COMMITS_PER_PACK = 2;

export const INCREMENTAL = `repack --incremental of ${SMALL_PACKS} small packs`;
export const BESIDE = { small: 'beside a small cache', big: 'beside a big cache' };

/** An incremental repack of the same few small packs, beside a small cache and beside a big one. */
export const incremental: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    using fetched = clientRun.newWorkspace(NO_DAEMON);
    using workspace = clientRun.newWorkspace(NO_DAEMON);
    fetchSmallPacks(clientRun, fetched);
    workspace.cloneWithoutCheckout(clientRun.monorepoUrl());

    const bases = { [BESIDE.small]: repackedHistories, [BESIDE.big]: repackedCheckout };
    for (const [label, make] of Object.entries(bases)) {
      const base = (await clientRun.share<{ workspace: Workspace }>(make)).workspace.cache;
      const samples = await repeatWarm(clientRun.bench.runs, async () => {
        removeFolder(workspace.cache);
        for (const source of [base, fetched.cache]) linkPacks(source, workspace.cache);
        return workspace.time('repack', '--incremental');
      });
      if (packStems(workspace.cache).length > packStems(base).length + 1)
        throw new Error('the small packs were not merged');
      const oldest = clientRun.bench.fixtures.hg().revisions(1, 1);
      readBack(clientRun, workspace, 1, oldest);
      clientRun.record(INCREMENTAL, { label, samples, cacheSize: sizeOnDisk(workspace.cache) });
    }
  },
};

/** Each fetch takes what a few of the first commits changed, and leaves one pack of each kind. */
function fetchSmallPacks(clientRun: ClientRun, workspace: Workspace): void {
  workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
  for (let base = 0; base < SMALL_PACKS * COMMITS_PER_PACK; base += COMMITS_PER_PACK) {
    workspace.run('prefetch', '--base', `${base}`, '--rev', `${base + 1}:${base + COMMITS_PER_PACK}`);
  }
}
