import { LONG_HISTORY, SHORT_HISTORY } from '../fixtures.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { requireSame } from '../table.ts';

const COMMAND = ['log', '-l', '20'];

/** The newest changesets of a short history and of a very long one. */
export const log: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { fixtures, network, runs } = clientRun.bench;
    for (const changesets of [SHORT_HISTORY, LONG_HISTORY]) {
      const server = fixtures.oneFile(changesets);
      using workspace = clientRun.newWorkspace();
      workspace.cloneWithoutCheckout(network.near.url + server.root);
      const samples = await repeatWarm(runs, () => workspace.time(...COMMAND));
      requireSame('the log', server.hg(...COMMAND), samples.at(-1).output);
      clientRun.record(`${COMMAND.join(' ')}, by length of history`, {
        label: `${changesets.toLocaleString('en')} changesets`,
        samples,
      });
    }
  },
};
