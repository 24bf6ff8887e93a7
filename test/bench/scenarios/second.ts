import { timeBareLoop } from '../bare/time.ts';
import { CLONE } from '../clients.ts';
import { settleDisk, warmFolder } from '../disk.ts';
import { describeHistoryBytes } from '../history-bytes.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { type Fingerprint, fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const TITLE = 'second clone';

/** Another clone from the stock server, with the cache that the first one filled. */
export const second: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const { workspace } = await clientRun.share(fullClone);
    let tree: Fingerprint;
    const samples = await repeat(Math.max(clientRun.bench.runs, FEWEST_RUNS), async () => {
      // A folder of its own, for the reason in `resetRunsFolder`.
      using elsewhere = clientRun.newWorkspace({ 'shoal.daemon': false });
      await settleDisk();
      warmFolder(workspace.cache);
      const sample = await workspace.time(...CLONE[clientRun.client], clientRun.monorepoUrl(), elsewhere.clone);
      tree ??= fingerprintWorkingCopy(elsewhere.clone);
      // The daemon indexes the new clone, and would write in it while it is removed.
      workspace.daemon?.waitUntilIdle();
      return sample;
    });
    const notes = clientRun.client === 'shoal' ? describeHistoryBytes(clientRun) : undefined;
    clientRun.record(TITLE, { samples, notes, results: { tree } });
    if (clientRun.client === 'shoal') clientRun.record(TITLE, await clientRun.share(timeBareLoop));
  },
};
