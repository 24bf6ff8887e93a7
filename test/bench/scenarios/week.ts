import fs from 'node:fs';
import { join } from 'node:path';
import type { ClientRun } from '../client-run.ts';
import type { Settings } from '../clients.ts';
import type { Usage } from '../measure.ts';
import { HG_SERVER_CONFIG } from '../monorepo/fixture.ts';
import type { Route } from '../network/network.ts';
import { formatBytes } from '../report.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { planWeek, type Week } from '../week/plan.ts';
import { type RanCommand, WeekReplay } from '../week/replay.ts';

const TARGET_PERCENT = 95;
const TARGET_MULTIPLE = 3;
const ON_DEMAND: Settings = { 'remotefilelog.backgroundprefetch': false, 'shoal.poll': false };

/**
 * The last changesets of the history arrive over five days of work. The week is replayed twice: with no prefetching,
 * which shows the bytes that its commands use, and with the default settings.
 */
export const week: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const plan = planWeek(clientRun.bench.fixtures.hg());
    const { near, far } = clientRun.bench.network;
    // Only the bytes of this replay matter, and loopback gives them sooner.
    const used = await replay(clientRun, plan, near, ON_DEMAND);
    const ahead = await replay(clientRun, plan, far, {});
    const multiple = (ahead.bytes / used.bytes).toFixed(2);
    const title = `a week of work, ${far.name}`;
    clientRun.record(title, {
      ...ahead.row,
      notes: [
        `${describeFetches(ahead.commands)}; the target is at least ${TARGET_PERCENT}%`,
        `received ${formatBytes(ahead.bytes)}, ${multiple} times what the commands use; the target is at most ${TARGET_MULTIPLE}`,
      ],
    });
    clientRun.record(title, {
      ...used.row,
      label: `shoal, no prefetch, ${near.name}`,
      notes: [describeFetches(used.commands), `received ${formatBytes(used.bytes)}`],
    });
  },
};

async function replay(clientRun: ClientRun, plan: Week, route: Route, settings: Settings) {
  const { fixtures, network } = clientRun.bench;
  const server = fixtures.replayed();
  // The secret changesets stand for those that nobody has pushed yet, so they must not stop the server from streaming.
  fs.writeFileSync(join(server.root, '.hg/hgrc'), `${HG_SERVER_CONFIG}[server]\nuncompressedallowsecret = True\n`);
  server.hg('phase', '--secret', '--force', `not ::${plan.start}`);
  server.hg('phase', '--public', plan.start);

  // A stream brings the whole history, so the clone is cut back.
  using workspace = clientRun.newWorkspace();
  workspace.configure(ON_DEMAND);
  workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
  workspace.run('strip', '--no-backup', '-r', `not ::${plan.start}`, '--config', 'extensions.strip=');
  workspace.run('update', plan.start);
  workspace.pointAt(route.url + server.root);

  const [ssh, received] = ['ssh', 'received'].map((name) => join(workspace.dir, name));
  fs.writeFileSync(ssh, `#!/bin/bash\nexec ${network.ssh} "$@" > >(exec tee -a '${received}')\n`, { mode: 0o755 });
  // The changesets stand for new ones, whatever their dates.
  workspace.configure({ ...settings, 'ui.ssh': ssh, 'remotefilelog.debug': true, 'remotefilelog.prefetchdays': 0 });
  const user = new WeekReplay(workspace, server, plan);
  await user.run();
  workspace.daemon.waitUntilIdle();
  const row = { samples: [total(user.commands)], results: { tree: fingerprintWorkingCopy(workspace.clone) } };
  return { row, commands: user.commands, bytes: fs.statSync(received).size };
}

function describeFetches(commands: readonly RanCommand[]): string {
  const fetching = commands.filter(({ hasFetched }) => hasFetched);
  const quiet = commands.length - fetching.length;
  const names = fetching.map(({ name }) => name);
  const kinds = [...new Set(names)].map((name) => `${names.filter((other) => other === name).length} ${name}`);
  const percent = ((100 * quiet) / commands.length).toFixed(1);
  return `${quiet} of ${commands.length} commands fetched no file, ${percent}% (the others: ${kinds.join(', ') || 'none'})`;
}

function total(commands: readonly Usage[]): Usage {
  const sum = (field: keyof Usage) => commands.reduce((soFar, command) => soFar + command[field], 0);
  const peak = (field: keyof Usage) => Math.max(...commands.map((command) => command[field]));
  return {
    seconds: sum('seconds'),
    userSeconds: sum('userSeconds'),
    systemSeconds: sum('systemSeconds'),
    treeMemory: peak('treeMemory'),
    processMemory: peak('processMemory'),
  };
}
