import { join } from 'node:path';
import { provideTools } from '../../../scripts/tools/provide.ts';
import { SHOAL } from '../../support/program.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { startNginx } from '../../support/servers/nginx.ts';
import { timeBareLoop } from '../bare/time.ts';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS, type Settings } from '../clients.ts';
import { removeFolder, settleDisk, sizeOnDisk, warmFolder } from '../disk.ts';
import type { Usage } from '../measure.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { startShoalServer } from '../server.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const TITLE = 'clone, each from its own server';

/** A first clone from `shoal serve`. hg and git keep their figures from `clone`. */
export const serve: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    if (clientRun.client !== 'shoal') {
      const { workspace, sample } = await clientRun.share(fullClone);
      const results = { tree: fingerprintWorkingCopy(workspace.clone) };
      return clientRun.record(TITLE, { samples: [sample], cacheSize: sizeOnDisk(workspace.cache), results });
    }
    const { fixtures, runsDir, runs } = clientRun.bench;
    const { root } = fixtures.hg();
    const cold = await repeat(runs, () => {
      removeFolder(join(root, '.hg/remotefilelogcache/.shoal-packs-1'));
      // Its pack cache is cold, but as in all other rows its disk is not.
      for (const folder of ['store', 'remotefilelogcache']) warmFolder(join(root, '.hg', folder));
      return timeClone(clientRun, clientRun.monorepoUrl());
    });
    const warm = await repeat(Math.max(runs, FEWEST_RUNS), () => timeClone(clientRun, clientRun.monorepoUrl()));
    await using server = await startShoalServer(root, runsDir);
    const costs: Usage[] = [];
    const overHttp = await repeat(runs, () =>
      timeClone(clientRun, server.url, async (work) => void costs.push(await server.cost(work))),
    );
    const proxiedCosts: Usage[] = [];
    const proxied = await timeBehindNginx(clientRun, server, proxiedCosts);
    for (const [label, trials] of Object.entries({
      shoal: warm,
      'shoal, cold server': cold,
      'shoal, over http': overHttp,
      'shoal, through nginx': proxied,
    })) {
      const { cacheSize, tree } = trials.at(-1);
      clientRun.record(TITLE, { label, samples: trials.map(({ sample }) => sample), cacheSize, results: { tree } });
    }
    clientRun.record(TITLE, await clientRun.share(timeBareLoop));
    clientRun.record('what one such clone costs the http server', { label: 'shoal serve', samples: costs });
    clientRun.record('what one such clone costs the http server', {
      label: 'shoal serve, behind nginx',
      samples: proxiedCosts,
    });
  },
};

/** Clones through nginx as the manual sets it up, with TLS, after a clone that fills its cache. */
async function timeBehindNginx(
  clientRun: ClientRun,
  server: Awaited<ReturnType<typeof startShoalServer>>,
  costs: Usage[],
) {
  provideTools(['nginx']);
  using box = new Sandbox({ daemon: 'off', onDisk: true });
  await using nginx = await startNginx(box, Number(new URL(server.url).port));
  const [url, settings] = [nginx.urlFor('bob'), { 'web.cacerts': nginx.cert }];
  await timeClone(clientRun, url, undefined, settings);
  return await repeat(clientRun.bench.runs, () =>
    timeClone(clientRun, url, async (work) => void costs.push(await server.cost(work)), settings),
  );
}

async function timeClone(
  clientRun: ClientRun,
  url: string,
  around = (work: () => Promise<void>) => work(),
  settings: Settings = {},
) {
  using workspace = clientRun.newWorkspace({ 'ui.remotecmd': SHOAL, ...settings });
  await settleDisk();
  let sample: Usage;
  await around(async () => {
    sample = await workspace.time('clone', url, workspace.clone);
  });
  return { sample, cacheSize: sizeOnDisk(workspace.cache), tree: fingerprintWorkingCopy(workspace.clone) };
}
