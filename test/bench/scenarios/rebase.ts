import fs from 'node:fs';
import { join } from 'node:path';
import { CLIENTS } from '../clients.ts';
import type { Scenario } from '../scenario.ts';
import { rebaseBases } from './rebase-bases.ts';

const STACK = 3;

/** A small stack goes to and fro between the tip and an older changeset. Their files are cached by then. */
export const rebase: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { workspace, isGit, tip, checkOut, timeRebase } = await rebaseBases(clientRun, 'stack');
    checkOut(tip);
    for (let number = 1; number <= STACK; number++) {
      fs.writeFileSync(join(workspace.clone, `stack-${number}.txt`), `${number}\n`);
      // A history may ignore every new file at its root, as Debian's Linux tree does.
      workspace.run('add', ...(isGit ? ['--force'] : []), `stack-${number}.txt`);
      workspace.run('commit', '-m', `Add file ${number}`);
    }
    await timeRebase('rebase', STACK);
  },
};
