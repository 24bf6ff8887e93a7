import { CLIENTS } from '../clients.ts';
import type { Subjects } from '../monorepo/subjects.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fullClone } from './clone.ts';

export const FULL_HG = 'hg, full clone';
/** As much as hg prints of a changeset. */
export const GIT_LOG = ['log', '--format=commit: %h%nuser: %an <%ae>%ndate: %ad%nsummary: %s%n'];

/** By title, the arguments of hg's `log` and of git's. */
function searches({ file, folder, word, user, branch, days: [first, last] }: Subjects) {
  return {
    'log FILE': { hg: [file], git: ['--', file] },
    'log -f FILE': { hg: ['-f', '-r', 'tip', file], git: ['--follow', '--', file] },
    'log FOLDER': { hg: [folder], git: ['--', folder] },
    'log -r file()': { hg: ['-r', `file("glob:${folder}/*")`], git: ['--reverse', '--', `:(glob)${folder}/*`] },
    'log -k': { hg: ['-k', word], git: ['-i', '-F', `--grep=${word}`] },
    'log -u': { hg: ['-u', user], git: ['-i', '-F', `--author=${user}`] },
    'log -d': { hg: ['-d', `${first} to ${last}`], git: [`--since=${first} 00:00`, `--until=${last} 23:59`] },
    // git has no named branches, but a history that came from git has only one.
    'log -b': { hg: ['-b', branch], git: branch === 'default' ? [] : undefined },
  };
}

/** Searches of the whole history, in the clone. hg runs in a full clone as well, whose output is the right one. */
export const search: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { client, bench } = clientRun;
    const { workspace } = await clientRun.share(fullClone);
    workspace.indexHistory();
    for (const [title, { hg, git }] of Object.entries(searches(bench.fixtures.subjects()))) {
      if (client === 'git' && !git) continue;
      const words = client === 'git' ? [...GIT_LOG, ...git] : ['log', ...hg];
      const samples = await repeatWarm(bench.runs, () => workspace.time(...words));
      clientRun.record(title, { samples, results: { output: client === 'shoal' ? samples[0].output : undefined } });
      if (client !== 'hg') continue;
      const full = await repeatWarm(bench.runs, () => workspace.timeInFullClone(bench.fixtures.hg().root, ...words));
      clientRun.record(title, { label: FULL_HG, samples: full, results: { output: full[0].output } });
    }
  },
};
