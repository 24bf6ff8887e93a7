import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { runScript } from '../../scripts/run.ts';
import { provideTools } from '../../scripts/tools/provide.ts';
import { PROJECT_ROOT } from '../support/sandbox.ts';
import { startSshd } from '../support/sshd.ts';
import { resetRunsFolder } from './disk.ts';
import { type Plan, runScenario, type Sample } from './harness.ts';
import { provideMonorepo } from './monorepo/build.ts';
import { warmServers } from './monorepo/warm.ts';
import { parseOptions, USAGE } from './options.ts';
import { describeMachine, formatSeconds, formatTable, NOTES } from './report.ts';
import { SCENARIOS } from './scenarios/index.ts';
import { createWorkspace } from './workspace.ts';

await runScript(async () => {
  const { size, clients, runs, scenarios, serve, help } = parseOptions(process.argv.slice(2));
  if (help) return console.log(USAGE);
  if (process.platform !== 'linux') throw new Error('the benchmark needs Linux, for /proc and Debian packages');

  provideTools(['hg', 'git', 'ssh', 'sshd', 'time', 'xz']);
  const benchDir = resolve(process.env.SHOAL_BENCH_DIR || join(PROJECT_ROOT, '.bench'));
  const monorepo = provideMonorepo(benchDir, size);
  console.log('warming the servers');
  warmServers(monorepo);
  await using sshd = await startSshd();

  if (serve) {
    console.log(`hg:  ${sshd.url}${monorepo.hg}\ngit: ${sshd.url}${monorepo.git}\nssh: ${sshd.ssh}`);
    await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    return;
  }

  const runsDir = join(benchDir, 'runs');
  resetRunsFolder(runsDir);
  const plan = { clients, runs, newWorkspace: () => createWorkspace(runsDir, monorepo, sshd) };
  console.log(`${size.debianPackage} and ${size.commits} commits; ${describeMachine()}`);
  for (const name of scenarios) await showScenario(name, plan);
  console.log(`\n${NOTES}`);
});

async function showScenario(name: string, plan: Plan): Promise<void> {
  console.log(`\n${name}`);
  const samples: Sample[] = [];
  for await (const sample of runScenario(SCENARIOS[name], plan)) {
    console.log(`  ${sample.client}: ${formatSeconds(sample.seconds)}`);
    samples.push(sample);
  }
  console.log(`\n${formatTable(samples)}`);
  if (samples.length > 1) {
    console.log(`\nAll ${samples.length} trees are identical in contents, modes and links: ${samples[0].files} files.`);
  }
}
