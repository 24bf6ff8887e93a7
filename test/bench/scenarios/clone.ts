import { CLIENTS, CLONE } from '../clients.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import type { Turn } from '../turn.ts';
import type { Workspace } from '../workspace.ts';

/** A first clone with its checkout, from an empty cache. */
export const clone: Scenario = {
  clients: CLIENTS,
  async run(turn) {
    const earlier = await repeat(turn.bench.runs - 1, async () => {
      using workspace = turn.newWorkspace();
      return await timeClone(turn, workspace);
    });
    const { workspace, sample } = await turn.share(fullClone);
    workspace.daemon?.waitUntilIdle();
    turn.record('clone', {
      samples: [...earlier, sample],
      cacheSize: sizeOnDisk(workspace.cache),
      results: { tree: fingerprintWorkingCopy(workspace.clone) },
    });
  },
};

/** The clone that later scenarios work in. */
export async function fullClone(turn: Turn) {
  const workspace = turn.keptWorkspace();
  return { workspace, sample: await timeClone(turn, workspace) };
}

async function timeClone(turn: Turn, workspace: Workspace) {
  const url = turn.monorepoUrl();
  await settleDisk();
  return workspace.time(...CLONE[turn.client], url, workspace.clone);
}
