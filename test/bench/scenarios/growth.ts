import { join } from 'node:path';
import { SHOAL } from '../../support/program.ts';
import { scatterPacks } from '../caches/packs.ts';
import type { ClientRun } from '../client-run.ts';
import { settleDisk } from '../disk.ts';
import { EverydayCommands } from '../everyday-commands.ts';
import { BUSY_FILE, LAST_COMMITS } from '../monorepo/shaped.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { type Row, requireSame } from '../table.ts';
import { VARIANTS, type Variant } from '../variants.ts';
import { forgetAnnotations } from './deep.ts';

export const GROWTH_TITLE = 'growth of ';

/** The daemon must leave the packs as they are. */
const SETTINGS = { 'ui.remotecmd': SHOAL, 'remotefilelog.backgroundrepack': false };

/** The same small jobs in a repository, and in others that have ten times as much of one thing. */
export const growth: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    for (const [label, variant] of Object.entries(VARIANTS))
      await timeVariant(clientRun, variant, (title, row) => clientRun.record(GROWTH_TITLE + title, { ...row, label }));
  },
};

async function timeVariant(
  clientRun: ClientRun,
  variant: Variant,
  record: (title: string, row: Row) => void,
): Promise<void> {
  const { fixtures, network, runs } = clientRun.bench;
  const server = fixtures.shaped(variant);
  const url = network.near.url + server.root;
  const [tip, earlier] = [`${variant.changesets - 1}`, `${variant.changesets - 1 - LAST_COMMITS}`];
  using workspace = clientRun.newWorkspace(SETTINGS);
  {
    using source = clientRun.newWorkspace({ ...SETTINGS, 'shoal.daemon': false });
    source.cloneWithoutCheckout(url);
    source.run('prefetch', '--rev', tip, '--rev', earlier);
    scatterPacks(source.cache, workspace.cache, variant.packs);
  }
  for (let count = variant.clones - 1; count >= 0; count--) {
    const clone = count === 0 ? workspace.clone : join(workspace.dir, `other-${count}`);
    workspace.run('clone', url, clone);
    workspace.run('status', '--repository', clone);
  }
  await settleDisk();

  workspace.indexHistory();

  for (const [title, ...words] of [
    ['cat', 'cat', '-r', tip, BUSY_FILE],
    ['log -l 20', 'log', '-l', '20'],
    ['log FILE', 'log', BUSY_FILE],
    ['log -k', 'log', '-k', `Change ${tip}`],
    ['annotate', 'annotate', '-r', tip, BUSY_FILE],
  ]) {
    const samples = await repeatWarm(runs, () => {
      forgetAnnotations(workspace);
      return workspace.time(...words);
    });
    requireSame(title, server.hg(...words), samples[0].output);
    record(title, { samples });
  }
  record('pull of nothing', { samples: await repeatWarm(runs, () => workspace.time('pull')) });
  const updates = await repeatWarm(runs, () => {
    workspace.run('update', earlier);
    return workspace.time('update', tip);
  });
  record('update', { samples: updates, results: { output: updates[0].output } });
  const commands = new EverydayCommands(clientRun, workspace, BUSY_FILE, record);
  await commands.timeStatus();
  await commands.timeShelves();
  await commands.timeCommit();
  await commands.timeAmend();
}
