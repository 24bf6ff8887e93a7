import fs from 'node:fs';
import { join } from 'node:path';
import { pathFromText } from '@shoal/core';
import { SHOAL } from '../../support/program.ts';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import type { Subjects } from '../monorepo/subjects.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import type { Workspace } from '../workspace.ts';
import { cacheEmptier, NO_PREFETCH } from './history.ts';
import { FULL_HG, GIT_LOG } from './search.ts';

export const FULL_GIT = 'git, full clone';
export const STARTS = {
  stock: 'shoal, first time',
  own: 'shoal, first time from shoal serve',
  cached: 'shoal, cached',
  again: 'shoal, again',
  later: 'shoal, again on a later revision',
};
/** How many revisions of the file lie between the earlier annotation and the later one. */
const LATER_BY = 10;

type Commands = Record<string, { readonly hg: readonly string[]; readonly git: readonly string[] }>;

export const annotate = deepScenario(({ file }) => ({
  annotate: { hg: ['annotate', '-r', 'tip', file], git: ['blame', '-s', 'HEAD', '--', file] },
}));

export const diffs = deepScenario(({ file, word }) => ({
  'log -p FILE': { hg: ['log', '-p', file], git: [...GIT_LOG, '-p', '--', file] },
  'grep --diff': {
    hg: ['grep', '--diff', `${word}|include`, file],
    git: [...GIT_LOG, `-G${word}|include`, '--', file],
  },
}));

/**
 * Times commands that read every revision of the most changed file. The peers run in full clones, since their lazy ones
 * take minutes.
 */
function deepScenario(commandsFor: (subjects: Subjects) => Commands): Scenario {
  async function run(clientRun: ClientRun): Promise<void> {
    const { client, bench } = clientRun;
    using workspace = clientRun.newWorkspace(NO_PREFETCH);
    if (client === 'shoal') {
      workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
      workspace.indexHistory();
    }
    for (const [title, { hg, git }] of Object.entries(commandsFor(bench.fixtures.subjects()))) {
      if (client === 'shoal') {
        await timeShoal(clientRun, workspace, title, hg);
        continue;
      }
      const [root, words] = client === 'git' ? [bench.fixtures.git(), git] : [bench.fixtures.hg().root, hg];
      const samples = await repeatWarm(bench.runs, () => workspace.timeInFullClone(root, ...words));
      const results = { output: client === 'git' ? undefined : samples[0].output };
      clientRun.record(title, { label: client === 'git' ? FULL_GIT : FULL_HG, samples, results });
    }
  }
  return { clients: CLIENTS, run };
}

async function timeShoal({ bench, record }: ClientRun, workspace: Workspace, title: string, words: readonly string[]) {
  const { file } = bench.fixtures.subjects();
  const emptyCache = cacheEmptier(workspace);
  const forget = () => forgetAnnotations(workspace);
  const startFrom = (remotecmd: string) => () => {
    emptyCache();
    forget();
    workspace.configure({ 'ui.remotecmd': remotecmd });
  };
  const starts = { [STARTS.stock]: startFrom('hg'), [STARTS.own]: startFrom(SHOAL), [STARTS.cached]: forget };
  if (title === 'annotate') {
    const { link } = bench.fixtures
      .hg()
      .historyOf(pathFromText(file))
      .slice(-LATER_BY - 1)[0];
    starts[STARTS.again] = () => {};
    starts[STARTS.later] = () => {
      forget();
      workspace.run('annotate', '-r', `${link}`, file);
    };
  }
  for (const [label, start] of Object.entries(starts)) {
    const samples = await repeatWarm(bench.runs, () => {
      start();
      return workspace.time(...words);
    });
    record(title, { label, samples, results: { output: samples[0].output } });
  }
}

export function forgetAnnotations({ clone }: Workspace): void {
  fs.rmSync(join(clone, '.hg/shoal/annotate'), { recursive: true, force: true });
}
