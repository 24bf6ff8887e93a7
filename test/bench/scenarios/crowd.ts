import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import { removeFolder } from '../disk.ts';
import { provideMonorepo } from '../monorepo/build.ts';
import { HgServer } from '../monorepo/server.ts';
import { SMALL } from '../monorepo/sizes.ts';
import type { Scenario } from '../scenario.ts';
import { startShoalServer } from '../server.ts';
import { requireSame } from '../table.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import type { Workspace } from '../workspace.ts';
import { chooseFolders } from './sparse.ts';

const CLONES = 50;
const COUNTER = 'counter';

/** Simultaneous sparse clones of the small monorepo from one cold `shoal serve`, while pushes land. Then they all pull. */
export const crowd: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { fixtures, runsDir } = clientRun.bench;
    const original = new HgServer(provideMonorepo(fixtures.dir, SMALL).hg);
    const served = new HgServer(fs.mkdtempSync(join(runsDir, 'crowd-')));
    fs.mkdirSync(join(served.root, '.hg'));
    run('cp', ['--archive', 'requires', 'hgrc', 'store', join(served.root, '.hg')], {
      cwd: join(original.root, '.hg'),
    });
    const { folders, count } = chooseFolders(original.filesAtTip());
    const rules = ['rootfilesin:.', ...folders].flatMap((rule) => ['--include', rule]);
    await using server = await startShoalServer(served.root, runsDir, 'web.allow-push=*');
    // Each workspace tidies up on exit.
    process.setMaxListeners(process.getMaxListeners() + CLONES);
    const [pusher, ...clients] = Array.from({ length: CLONES + 1 }, () =>
      clientRun.newWorkspace({ 'shoal.daemon': false }),
    );
    try {
      // Its files come from stock hg, so that they are a check on the others and warm nothing.
      pusher.run('clone', ...rules, clientRun.bench.network.near.url + original.root, pusher.clone);
      const tree = fingerprintWorkingCopy(pusher.clone);
      let [pushes, isCloning] = [0, true];
      const push = async () => {
        fs.writeFileSync(join(pusher.clone, COUNTER), String(++pushes));
        await pusher.time('commit', '--addremove', '--message', String(pushes));
        await pusher.time('push', server.url);
      };
      await push();
      const cloning = await server.cost(async () => {
        const clones = Promise.all(clients.map((client) => client.time('clone', ...rules, server.url, client.clone)));
        const keepPushing = async () => {
          while (isCloning) await push();
        };
        await Promise.all([clones.finally(() => (isCloning = false)), keepPushing()]);
      });
      const check = (client: Workspace) => {
        const found = new Map(fingerprintWorkingCopy(client.clone));
        found.delete(COUNTER);
        requireSame('a clone', tree, found);
        requireSame(
          'its counter',
          client.run('log', '-r.', '-T{desc}'),
          fs.readFileSync(join(client.clone, COUNTER), 'utf8'),
        );
      };
      clients.forEach(check);
      const label = `${CLONES} clones of ${count.toLocaleString('en')} files, and ${pushes} pushes`;
      await push();
      const pulling = await server.cost(() => Promise.all(clients.map((client) => client.time('pull', '--update'))));
      clients.forEach(check);
      served.hg('verify', '--config', 'extensions.remotefilelog=!');
      clientRun.record('what a crowd costs the http server', { label, samples: [cloning] });
      clientRun.record('what a crowd costs the http server', {
        label: `${CLONES} pulls with an update`,
        samples: [pulling],
      });
    } finally {
      for (const workspace of [pusher, ...clients]) workspace[Symbol.dispose]();
      removeFolder(served.root);
    }
  },
};
