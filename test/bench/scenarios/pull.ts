import { packStems } from '../caches/packs.ts';
import { settleDisk } from '../disk.ts';
import type { Sample } from '../measure.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { requireSame } from '../table.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import type { Workspace } from '../workspace.ts';
import { fullClone } from './clone.ts';

const COMMITS = 100;
/** For each route. Every pull uses up some of the server's extra commits. */
const PULLS = 3;

/** `pull -u` of commits that the server has just published, and that shoal's daemon has seen. */
export const pull: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const { fixtures, network } = clientRun.bench;
    const server = fixtures.ahead();
    const { workspace } = await clientRun.share(fullClone);
    let { tip } = fixtures.hg();
    server.hg('phase', '--secret', '--force', `${tip + 1}`);
    await settleDisk();

    const publishAndPull = async () => {
      tip += COMMITS;
      server.hg('phase', '--public', `${tip}`);
      const sample = await (workspace.daemon ? timePolledPull(workspace) : workspace.time('pull', '-u'));
      requireSame("the working copy's parent", `${tip}`, workspace.runAs('hg', 'log', '-r', '.', '-T', '{rev}'));
      return sample;
    };
    for (const route of [network.near, network.far]) {
      workspace.pointAt(route.url + server.root);
      using _back = { [Symbol.dispose]: () => workspace.pointAt(network.near.url + server.root) };
      const samples = await repeat(PULLS, publishAndPull);
      const summary = samples.map(({ output }) => /^\d+ files updated.*/m.exec(output)?.[0]).join('\n');
      const tree = route === network.far ? fingerprintWorkingCopy(workspace.clone) : undefined;
      clientRun.record(`pull -u of ${COMMITS} commits, ${route.name}`, { samples, results: { summary, tree } });
    }
  },
};

async function timePolledPull(workspace: Workspace): Promise<Sample> {
  const { cache, daemon } = workspace;
  const hasNewPack = (known: readonly string[]) => packStems(cache).some((pack) => !known.includes(pack));
  const unpolled = packStems(cache);
  // In a clone, this has the daemon poll now.
  workspace.run('daemon', 'start');
  daemon.waitUntilIdle();
  if (!hasNewPack(unpolled)) throw new Error(`the daemon fetched nothing\n${daemon.ask('status')}`);
  // A daemon that has been up for a while also watches the working copy.
  workspace.run('status');
  daemon.waitUntilIdle();

  const polled = packStems(cache);
  const sample = await workspace.time('pull', '-u');
  if (hasNewPack(polled)) throw new Error('the pull fetched files that the daemon should have had ready');
  return sample;
}
