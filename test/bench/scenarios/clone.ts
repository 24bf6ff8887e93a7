import type { ClientRun } from '../client-run.ts';
import { CLIENTS, CLONE } from '../clients.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import type { Workspace } from '../workspace.ts';

/** A first clone with its checkout, from an empty cache. */
export const clone: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const earlier = await repeat(clientRun.bench.runs - 1, async () => {
      using workspace = clientRun.newWorkspace();
      return await timeClone(clientRun, workspace);
    });
    const { workspace, sample } = await clientRun.share(fullClone);
    workspace.daemon?.waitUntilIdle();
    clientRun.record('clone', {
      samples: [...earlier, sample],
      cacheSize: sizeOnDisk(workspace.cache),
      results: { tree: fingerprintWorkingCopy(workspace.clone) },
    });
  },
};

/** The clone that later scenarios work in. */
export async function fullClone(clientRun: ClientRun) {
  const workspace = clientRun.keptWorkspace();
  const sample = await timeClone(clientRun, workspace);
  if (clientRun.client === 'git') workspace.indexHistory();
  return { workspace, sample };
}

async function timeClone(clientRun: ClientRun, workspace: Workspace) {
  const url = clientRun.monorepoUrl();
  await settleDisk();
  return workspace.time(...CLONE[clientRun.client], url, workspace.clone);
}
