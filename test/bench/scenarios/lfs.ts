import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import { startServer } from '../../../scripts/server.ts';
import type { ClientRun } from '../client-run.ts';
import { removeFolder, settleDisk } from '../disk.ts';
import { HG_SERVER_CONFIG, SERVER_ENV, writeStream } from '../monorepo/fixture.ts';
import { HgServer } from '../monorepo/server.ts';
import { noise } from '../noise.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';

const OBJECTS = 1000;
const OBJECT_BYTES = 100_000;
const FEWEST_RUNS = 3;
const SERVER_CONFIG = `${HG_SERVER_CONFIG}[extensions]\nlfs =\n[experimental]\nlfs.disableusercache = true\n[web]\npush_ssl = false\nallow-push = *\n`;

/** Many objects and one huge one, through the LFS endpoint of a stock `hg serve`. */
export const lfs: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const root = fs.mkdtempSync(join(clientRun.bench.runsDir, 'lfs-'));
    try {
      buildServer(root);
      const command = ['hg', '-R', root, 'serve', '--address', '127.0.0.1', '--port', '0'];
      const options = {
        env: { ...SERVER_ENV, HOME: root },
        log: join(root, '.hg/log'),
        ready: /(?<=bound to [^:]*:)\d+/,
      };
      await using server = await startServer(command, options);
      const url = `http://127.0.0.1:${server.greeting}/`;
      await timeManyObjects(clientRun, url);
      if (clientRun.client === 'shoal') await timeHugeFile(clientRun, url);
    } finally {
      removeFolder(root);
    }
  },
};

function buildServer(root: string): void {
  const server = new HgServer(root);
  server.hg('init');
  fs.writeFileSync(join(root, '.hg/hgrc'), SERVER_CONFIG);
  fs.writeFileSync(join(root, '.hglfs'), '[track]\n**.bin = all()\n');
  for (let index = 0; index < OBJECTS; index++) writeStream(join(root, `${index}.bin`), noise(OBJECT_BYTES, index));
  run('hg', ['commit', '-A', '-m', 'Add assets', '-u', 'assets', '-d', '0 0'], {
    cwd: root,
    env: { ...SERVER_ENV, HOME: root },
  });
}

/** hg's clone is a full one, since a shallow one of its own cannot hold LFS files. */
async function timeManyObjects(clientRun: ClientRun, url: string): Promise<void> {
  const trials = await repeat(Math.max(clientRun.bench.runs, FEWEST_RUNS), async () => {
    using workspace = clientRun.newWorkspace(
      clientRun.client === 'hg' ? { 'extensions.lfs': '', 'extensions.remotefilelog': '!' } : {},
    );
    workspace.run('clone', '--noupdate', url, workspace.clone);
    await settleDisk();
    return { sample: await workspace.time('update'), tree: fingerprintWorkingCopy(workspace.clone) };
  });
  const samples = trials.map(({ sample }) => sample);
  clientRun.record(`checkout of ${OBJECTS.toLocaleString('en')} LFS objects`, {
    samples,
    results: { tree: trials.at(-1).tree },
  });
}

async function timeHugeFile(clientRun: ClientRun, url: string): Promise<void> {
  const { largeBytes } = clientRun.bench.fixtures.size;
  const title = `an LFS file of ${largeBytes / 1e9} GB`;
  const rules = ['--include', 'huge.bin'];
  using author = clientRun.newWorkspace();
  author.run('clone', ...rules, url, author.clone);
  writeStream(join(author.clone, 'huge.bin'), noise(largeBytes, OBJECTS));
  clientRun.record(title, { label: 'commit', samples: [await author.time('commit', '-A', '-m', 'Add a huge file')] });
  clientRun.record(title, { label: 'push', samples: [await author.time('push')] });
  using reader = clientRun.newWorkspace();
  clientRun.record(title, { label: 'clone', samples: [await reader.time('clone', ...rules, url, reader.clone)] });
  run(
    'cmp',
    [author, reader].map(({ clone }) => join(clone, 'huge.bin')),
  );
}
