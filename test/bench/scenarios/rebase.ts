import fs from 'node:fs';
import { join } from 'node:path';
import { CLIENTS } from '../clients.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const STACK = 3;
const COMMITS = 100;

/** A small stack goes to and fro between the tip and an older changeset. Their files are cached by then. */
export const rebase: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { fixtures, runs } = clientRun.bench;
    const { workspace } = await clientRun.share(fullClone);
    const isGit = clientRun.client === 'git';
    const revs = [0, COMMITS].map((count) => fixtures.hg().mainLineBack(count));
    const [tip, older] = revs.map((rev) => (isGit ? fixtures.gitIds()[rev] : `${rev}`));
    workspace.run(...(isGit ? ['checkout', '--force', '-b', 'stack', tip] : ['update', '--clean', tip]));
    for (let number = 1; number <= STACK; number++) {
      fs.writeFileSync(join(workspace.clone, `stack-${number}.txt`), `${number}\n`);
      // A history may ignore every new file at its root, as Debian's Linux tree does.
      workspace.run('add', ...(isGit ? ['--force'] : []), `stack-${number}.txt`);
      workspace.run('commit', '-m', `Add file ${number}`);
    }
    const onto = (base: string) =>
      isGit ? ['rebase', '--onto', base, `HEAD~${STACK}`] : ['rebase', '--source', `.~${STACK - 1}`, '--dest', base];
    const samples = await repeatWarm(runs, () => {
      workspace.run(...onto(older));
      return workspace.time(...onto(tip));
    });
    clientRun.record('rebase', { samples, results: { tree: fingerprintWorkingCopy(workspace.clone) } });
  },
};
