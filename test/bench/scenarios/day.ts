import { pathToText } from '@shoal/core';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import { settleDisk } from '../disk.ts';
import { EverydayCommands } from '../everyday-commands.ts';
import { isReadme } from '../monorepo/history.ts';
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
    await commands.timeAmend();
    await commands.timeShelves();
    if (workspace.daemon) clientRun.record('idle daemon', { samples: [await workspace.daemon.atRest()] });
  },
};

/** Generated commits leave it alone, so it is the same whether or not the clone has pulled. */
export function someReadme(clientRun: ClientRun): string {
  const paths = clientRun.bench.fixtures
    .hg()
    .filesAtTip()
    .flatMap(({ path, flag }) => (flag === 'l' ? [] : path));
  const readme = paths.find(isReadme);
  if (!readme) throw new Error('the history has no README to edit');
  return pathToText(readme);
}
