import fs from 'node:fs';
import { join } from 'node:path';
import { pathToText } from '@shoal/core';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const STACK = 20;
const COMMITS = 100;
/** The changesets of the stack, from its bottom, into which edits are absorbed. */
const ABSORBING = [1, 9, 17];

/** Each changeset of the stack adds a line to a file of its own. The files are cached by the time that it is timed. */
export const stack: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { fixtures, runs } = clientRun.bench;
    const { workspace } = await clientRun.share(fullClone);
    const isGit = clientRun.client === 'git';
    const revs = [0, COMMITS].map((count) => fixtures.hg().mainLineBack(count));
    const [tip, older] = revs.map((rev) => (isGit ? fixtures.gitIds()[rev] : `${rev}`));
    const checkOut = (rev: string) =>
      workspace.run(...(isGit ? ['checkout', '--force', '-B', 'twenty', rev] : ['update', '--clean', rev]));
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

    const onto = (base: string) =>
      isGit ? ['rebase', '--onto', base, `HEAD~${STACK}`] : ['rebase', '--source', `.~${STACK - 1}`, '--dest', base];
    const samples = await repeatWarm(runs, () => {
      workspace.run(...onto(older));
      return workspace.time(...onto(tip));
    });
    clientRun.record(`rebase a stack of ${STACK}`, {
      samples,
      results: { tree: fingerprintWorkingCopy(workspace.clone) },
    });
    if (isGit) return;

    const absorbed = await repeatWarm(runs, () => {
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
