import fs from 'node:fs';
import { join } from 'node:path';
import { pathToText } from '@shoal/core';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { rebaseBases } from './rebase-bases.ts';

const STACK = 20;
/** The changesets of the stack, from its bottom, into which edits are absorbed. */
const ABSORBING = [1, 9, 17];

/** Each changeset of the stack adds a line to a file of its own. The files are cached by the time that it is timed. */
export const stack: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { workspace, isGit, tip, older, checkOut, timeRebase } = await rebaseBases(clientRun, 'twenty');
    checkOut(older);
    const before = new Map(candidates(clientRun).map((path) => [path, readIfFile(join(workspace.clone, path))]));
    checkOut(tip);
    const files = [...before]
      .flatMap(([path, text]) =>
        text.endsWith('\n') && text === readIfFile(join(workspace.clone, path)) ? join(workspace.clone, path) : [],
      )
      .slice(0, STACK);
    if (files.length < STACK) throw new Error(`fewer than ${STACK} files are the same in both bases`);
    for (const [index, file] of files.entries()) {
      fs.appendFileSync(file, `stack line ${index}\n`);
      workspace.run('commit', ...(isGit ? ['-a'] : []), '-m', `Edit file ${index}`);
    }

    await timeRebase(`rebase a stack of ${STACK}`, STACK);
    if (isGit) return;

    const absorbed = await repeatWarm(clientRun.bench.runs, () => {
      for (const file of ABSORBING.map((index) => files[index]))
        fs.writeFileSync(file, readIfFile(file).replace(/\n$/, '+\n'), 'latin1');
      return workspace.time('absorb', '--apply-changes', '--config=extensions.absorb=');
    });
    const changed = workspace.run('log', '-r', `.~${STACK - 1}::.`, '-T', '{files}\n');
    clientRun.record(`absorb into a stack of ${STACK}`, {
      samples: absorbed,
      results: { changed, left: workspace.run('status', '-mard') },
    });
  },
};

/** Some files from all over the tree. */
function candidates(clientRun: ClientRun): string[] {
  const all = clientRun.bench.fixtures
    .hg()
    .filesAtTip()
    .filter(({ flag }) => flag === '');
  const step = Math.ceil(all.length / (3 * STACK));
  return all.filter((_, index) => index % step === step - 1).map(({ path }) => pathToText(path));
}

/** Empty for a file that is missing or binary. */
function readIfFile(file: string): string {
  const text = fs.existsSync(file) ? fs.readFileSync(file, 'latin1') : '';
  return text.includes('\0') ? '' : text;
}
