import fs from 'node:fs';
import { join } from 'node:path';
import { SHOAL } from '../../support/program.ts';
import type { ClientRun } from '../client-run.ts';
import type { Settings } from '../clients.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import { HG_SERVER_CONFIG } from '../monorepo/fixture.ts';
import { PROFILE } from '../monorepo/wide.ts';
import { FEWEST_RUNS, repeat } from '../repeat.ts';
import { formatBytes } from '../report.ts';
import type { Scenario } from '../scenario.ts';
import type { Row } from '../table.ts';
import { fingerprintWorkingCopy } from '../tree.ts';

export const NARROW_CLONES = {
  stock: 'narrow clone from a stock server',
  own: 'narrow clone from shoal serve',
};
export const PROJECT_ALONE = 'the project alone';
const NARROW_FLAGS = ['--narrow', '--include', 'project0', '--include', PROFILE];

type Trial = Awaited<ReturnType<typeof timeClone>>;

/** A first clone of one team's files: from a repository of their own, and as a narrow clone of one that is far larger. */
export const narrow: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { fixtures, network, runs } = clientRun.bench;
    const [small, large] = [1, fixtures.size.projects].map((projects) => fixtures.wide(projects).root);
    fs.writeFileSync(join(large, '.hg/hgrc'), `${HG_SERVER_CONFIG}[extensions]\nnarrow =\n`);
    const servers: [string, Settings][] = [
      [NARROW_CLONES.stock, {}],
      [NARROW_CLONES.own, { 'ui.remotecmd': SHOAL }],
    ];
    for (const [title, settings] of servers) {
      // The two take turns, so that a slow spell of the machine falls on both. The first pair warms the server's caches.
      const [, ...pairs] = await repeat(1 + Math.max(runs, FEWEST_RUNS), async () => ({
        alone: await timeClone(clientRun, settings, network.near.url + small),
        narrow: await timeClone(clientRun, settings, ...NARROW_FLAGS, network.near.url + large),
      }));
      const alone = pairs.map((pair) => pair.alone);
      const narrowed = pairs.map((pair) => pair.narrow);
      clientRun.record(title, { label: PROJECT_ALONE, ...rowOf(alone, alone) });
      clientRun.record(title, rowOf(narrowed, alone));
    }
  },
};

async function timeClone(clientRun: ClientRun, settings: Settings, ...args: string[]) {
  using workspace = clientRun.newWorkspace(settings);
  await settleDisk();
  const sample = await workspace.time('clone', ...args, workspace.clone);
  workspace.daemon?.waitUntilIdle();
  const [clone, store, cache] = [workspace.clone, join(workspace.clone, '.hg'), workspace.cache].map(sizeOnDisk);
  const disk = { total: clone + cache, store, cache, workingCopy: clone - store };
  return { sample, disk, tree: fingerprintWorkingCopy(workspace.clone) };
}

function rowOf(trials: readonly Trial[], alone: readonly Trial[]): Row {
  const { disk, tree } = trials.at(-1);
  const ratio = (disk.total / alone.at(-1).disk.total).toFixed(2);
  const parts = `.hg ${formatBytes(disk.store)}, cache ${formatBytes(disk.cache)}, working copy ${formatBytes(disk.workingCopy)}`;
  return {
    samples: trials.map(({ sample }) => sample),
    cacheSize: disk.cache,
    notes: [`${formatBytes(disk.total)} on disk, ${ratio}x (${parts})`],
    results: { tree },
  };
}
