import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import type { ClientRun } from '../client-run.ts';
import { removeFolder } from '../disk.ts';
import type { Sample } from '../measure.ts';
import { HG_SERVER_CONFIG, SERVER_ENV, writeStream } from '../monorepo/fixture.ts';
import { HgServer } from '../monorepo/server.ts';
import { noise } from '../noise.ts';
import { peakMemory, resetPeakMemory } from '../processes.ts';
import { formatBytes } from '../report.ts';
import type { Scenario } from '../scenario.ts';
import { startShoalServer } from '../server.ts';
import type { Workspace } from '../workspace.ts';

const FILE_BYTES = 500e6;
const NAME = 'huge.bin';

function* hexadecimal(pieces: Iterable<Buffer>): Generator<Buffer> {
  for (const piece of pieces) yield Buffer.from(piece.fill(0, piece.length >> 1).toString('hex'));
}

const KINDS = {
  'that does not compress': (seed: number) => noise(FILE_BYTES, seed),
  'that compresses': (seed: number) => hexadecimal(noise(FILE_BYTES / 2, seed)),
};

/** The memory that one huge file outside LFS takes, in the command and in the daemon. */
export const huge: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    for (const [kind, contents] of Object.entries(KINDS)) {
      const root = fs.mkdtempSync(join(clientRun.bench.runsDir, 'huge-'));
      try {
        new HgServer(root).hg('init');
        fs.writeFileSync(join(root, '.hg/hgrc'), HG_SERVER_CONFIG);
        writeStream(join(root, NAME), contents(1));
        const env = { ...SERVER_ENV, HOME: root };
        run('hg', ['commit', '-A', '-m', 'Add a huge file', '-u', 'assets', '-d', '0 0'], { cwd: root, env });
        await timeCommands(clientRun, `a file of ${formatBytes(FILE_BYTES)} ${kind}`, root, contents(2));
      } finally {
        removeFolder(root);
      }
    }
  },
};

async function timeCommands(clientRun: ClientRun, title: string, root: string, next: Iterable<Buffer>): Promise<void> {
  const { network, runsDir } = clientRun.bench;
  // Without command servers, a command's memory is that of its own process.
  const settings = { 'shoal.commandservers': 0, 'ui.large-file-limit': 0 };
  const time = async (workspace: Workspace, label: string, ...args: string[]) => {
    const { sample, daemonMemory } = await timeWithDaemon(workspace, args);
    const notes = [
      `${formatBytes(sample.processMemory)} in the command, and ${formatBytes(daemonMemory)} in the daemon`,
    ];
    clientRun.record(title, { label, samples: [sample], notes });
  };
  const compare = ({ clone }: Workspace) => run('cmp', [join(root, NAME), join(clone, NAME)]);
  {
    using workspace = clientRun.newWorkspace(settings);
    await time(workspace, 'clone from a stock server', 'clone', network.near.url + root, workspace.clone);
    compare(workspace);
  }
  await using server = await startShoalServer(root, runsDir);
  using workspace = clientRun.newWorkspace(settings);
  workspace.cloneWithoutCheckout(server.url);
  workspace.run('daemon', 'start');
  const served = await server.cost(() => time(workspace, 'prefetch from shoal serve', 'prefetch', '-r', 'tip'));
  clientRun.record(title, { label: 'that server', samples: [served] });
  await time(workspace, 'update from the cache', 'update');
  compare(workspace);
  await time(workspace, 'cat', 'cat', '--output', '/dev/null', NAME);
  fs.utimesSync(join(workspace.clone, NAME), 0, 0);
  await time(workspace, 'status', 'status');
  await time(workspace, 'archive', 'archive', '--type', 'tar', join(workspace.dir, 'huge.tar'));
  for (const command of ['verify', 'repack', 'gc']) await time(workspace, command, command);
  writeStream(join(workspace.clone, NAME), next);
  await time(workspace, 'commit', 'commit', '-m', 'Replace the huge file');
  fs.rmSync(join(workspace.clone, NAME));
  await time(workspace, 'revert', 'revert', NAME);
}

/** The daemon's peak includes the background work that the command sets off. */
async function timeWithDaemon(workspace: Workspace, args: string[]): Promise<{ sample: Sample; daemonMemory: number }> {
  const { daemon } = workspace;
  daemon.waitUntilIdle();
  if (daemon.pid) resetPeakMemory(daemon.pid);
  const sample = await workspace.timeAlone(...args);
  daemon.waitUntilIdle();
  return { sample, daemonMemory: daemon.pid ? peakMemory(daemon.pid) : 0 };
}
