import { pathToText } from '@shoal/core';
import { CLIENTS } from '../clients.ts';
import { Desk } from '../desk.ts';
import { settleDisk } from '../disk.ts';
import type { Scenario } from '../scenario.ts';
import { fullClone } from './clone.ts';

/** The commands of a working day, each with one file changed. */
export const day: Scenario = {
  clients: CLIENTS,
  async run(turn) {
    const { workspace } = await turn.share(fullClone);
    // Generated commits touch source files only, so this one is the same whether or not the clone has pulled.
    const { path } = turn.bench.fixtures
      .hg()
      .filesAtTip()
      .find(({ path }) => path.endsWith('/README'));
    const desk = new Desk(turn, workspace, pathToText(path));
    await settleDisk();
    await desk.timeStatus();
    if (workspace.daemon) await desk.timeStatusWithoutDaemon();
    await desk.timeDiff();
    await desk.timeCommit();
    await desk.timeShelves();
  },
};
