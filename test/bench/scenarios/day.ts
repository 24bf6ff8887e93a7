import { pathToText } from '@shoal/core';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import { settleDisk } from '../disk.ts';
import { EverydayCommands } from '../everyday-commands.ts';
import type { Scenario } from '../scenario.ts';
import { fullClone } from './clone.ts';

/** The commands of a working day, each with one file changed. */
export const day: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { workspace } = await clientRun.share(fullClone);
    const commands = new EverydayCommands(clientRun, workspace, someReadme(clientRun));
    await settleDisk();
    await commands.timeStatus();
    if (workspace.daemon) await commands.timeStatusWithoutDaemon();
    await commands.timeDiff();
    await commands.timeCommit();
    await commands.timeShelves();
    if (workspace.daemon) clientRun.record('idle daemon', { samples: [await workspace.daemon.atRest()] });
  },
};

/** Generated commits touch source files only, so this one is the same whether or not the clone has pulled. */
export function someReadme(clientRun: ClientRun): string {
  const files = clientRun.bench.fixtures.hg().filesAtTip();
  return pathToText(files.find(({ path }) => path.endsWith('/README')).path);
}
