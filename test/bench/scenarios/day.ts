import { pathToText } from '@shoal/core';
import { CLIENTS } from '../clients.ts';
import { Desk } from '../desk.ts';
import { settleDisk } from '../disk.ts';
import type { Scenario } from '../scenario.ts';
import type { Turn } from '../turn.ts';
import { fullClone } from './clone.ts';

/** The commands of a working day, each with one file changed. */
export const day: Scenario = {
  clients: CLIENTS,
  async run(turn) {
    const { workspace } = await turn.share(fullClone);
    const desk = new Desk(turn, workspace, someReadme(turn));
    await settleDisk();
    await desk.timeStatus();
    if (workspace.daemon) await desk.timeStatusWithoutDaemon();
    await desk.timeDiff();
    await desk.timeCommit();
    await desk.timeShelves();
    if (workspace.daemon) turn.record('idle daemon', { samples: [await workspace.daemon.atRest()] });
  },
};

/** Generated commits touch source files only, so this one is the same whether or not the clone has pulled. */
export function someReadme(turn: Turn): string {
  const files = turn.bench.fixtures.hg().filesAtTip();
  return pathToText(files.find(({ path }) => path.endsWith('/README')).path);
}
