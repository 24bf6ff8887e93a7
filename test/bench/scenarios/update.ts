import { setTimeout } from 'node:timers/promises';
import { CLIENTS } from '../clients.ts';
import { settleDisk } from '../disk.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const COMMITS = 100;
const CACHED_RUNS = 6;
/** No client trusts the time of a file that was written in the same second as its index. */
const STAMP_MS = 1000;

/** Steps back through history that was never checked out, and then to and fro over the last step. */
export const update: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { workspace } = await clientRun.share(fullClone);
    const { fixtures } = clientRun.bench;
    const server = fixtures.hg();
    const revs = Array.from({ length: FEWEST_RUNS + 1 }, (_, steps) => server.mainLineBack(steps * COMMITS));
    for (const rev of revs.slice(1)) server.warm(server.filesAt(rev));
    const isGit = clientRun.client === 'git';
    const back = (steps: number) =>
      isGit ? ['checkout', fixtures.gitIds()[revs[steps]]] : ['update', '--rev', `${revs[steps]}`];
    const timeStep = async (steps: number) => {
      await setTimeout(STAMP_MS);
      workspace.run('status');
      return workspace.time(...back(steps));
    };
    await settleDisk();

    let [steps, runs] = [0, 0];
    const uncached = await repeat(FEWEST_RUNS, () => timeStep(++steps));
    const results = { tree: fingerprintWorkingCopy(workspace.clone) };
    clientRun.record(`update across ${COMMITS} commits, not cached`, { samples: uncached, results });
    const cached = await repeat(CACHED_RUNS, () => timeStep(steps - (++runs % 2)));
    clientRun.record(`update across ${COMMITS} commits, cached`, {
      samples: cached,
      results: { tree: fingerprintWorkingCopy(workspace.clone) },
    });
    workspace.run(...(isGit ? ['checkout', 'main'] : back(0)));
  },
};
