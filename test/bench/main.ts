import { once } from 'node:events';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { runScript } from '../../scripts/run.ts';
import { provideCurrentGit } from '../../scripts/tools/git.ts';
import { provideTools } from '../../scripts/tools/provide.ts';
import { PROJECT_ROOT } from '../support/program.ts';
import { startSshd } from '../support/servers/sshd.ts';
import { resetRunsFolder } from './disk.ts';
import { Fixtures } from './fixtures.ts';
import { runScenarios, type Tables } from './harness.ts';
import { withGitHistory } from './monorepo/sizes.ts';
import { startNetwork } from './network/network.ts';
import { parseOptions, USAGE } from './options.ts';
import { describeMachine, NOTES } from './report.ts';
import { SCENARIOS } from './scenarios/index.ts';
import { drawChart } from './summary/chart.ts';
import { summarize } from './summary/markdown.ts';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM'];

await runScript(async () => {
  const { size: chosenSize, git, clients, runs, scenarios, prepare, serve, help } = parseOptions(process.argv.slice(2));
  if (help) return console.log(USAGE);
  if (process.platform !== 'linux') throw new Error('the benchmark needs Linux, for /proc and Debian packages');

  provideTools(['hg', 'ssh', 'sshd', 'time', 'xz']);
  provideCurrentGit();
  const size = git === undefined ? chosenSize : withGitHistory(chosenSize, git);
  const fixtures = new Fixtures(resolve(process.env.SHOAL_BENCH_DIR || join(PROJECT_ROOT, '.bench')), size);
  if (prepare) return fixtures.prepareAll();
  await using sshd = await startSshd();

  if (serve) {
    console.log(`hg:  ${sshd.url}${fixtures.hg().root}\ngit: ${sshd.url}${fixtures.git()}\nssh: ${sshd.ssh}`);
    await Promise.race(STOP_SIGNALS.map((signal) => once(process, signal)));
    return;
  }

  // Workspaces stop their daemons on exit, which death by a signal would skip.
  for (const signal of STOP_SIGNALS) process.on(signal, () => process.exit(1));
  const runsDir = join(fixtures.dir, 'runs');
  resetRunsFolder(runsDir);
  await using network = await startNetwork(sshd, runsDir);
  const caption = `${size.title}; ${describeMachine()}`;
  console.log(caption);
  const chosen = new Map(scenarios.map((name) => [name, SCENARIOS[name]]));
  const tables: Tables = new Map();
  const failures = await runScenarios(chosen, clients, { fixtures, network, runsDir, runs }, tables);
  console.log(`\n${NOTES}\n\n${summarize(tables)}\n`);
  const chart = join(fixtures.dir, 'performance.svg');
  fs.writeFileSync(chart, drawChart(tables, caption));
  console.log(`The chart is in ${chart}`);
  if (failures.length > 0) throw new Error(`these failed: ${failures.join('; ')}`);
});
