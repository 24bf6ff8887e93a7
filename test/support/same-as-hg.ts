import fs from 'node:fs';
import { expect } from 'vitest';
import { hgBatch } from './oracle.ts';
import type { Sandbox } from './sandbox.ts';
import { hgStep } from './twins.ts';

/** A shell script, or the arguments of a command for the tool under test. */
type Step = string | string[];

const STATE = [
  [
    'log',
    '-T',
    '{rev} {node} {phase} {files} {tags} {bookmarks} {activebookmark} {ifcontains(rev, revset("parents()"), "@")}\n',
  ],
  ['status', '--copies'],
  ['branch'],
];

/** Each word of `line`, where single quotes keep spaces. */
export function words(line: string) {
  return (line.match(/'[^']*'|\S+/g) ?? []).map((word) => word.replace(/^'(.*)'$/s, '$1'));
}

/**
 * Takes the same steps in two copies of `folder`, which holds a clone `work` and perhaps its `server`, with shoal in one
 * and hg in the other. Every command must print and exit the same, and the repositories must end the same. Gives the
 * folder that shoal worked in.
 */
export function expectSameAsHg(box: Sandbox, folder: string, steps: Step[]) {
  const top = fs.mkdtempSync(box.path('twins-')).slice(box.dir.length + 1);
  const [ours, theirs] = [`${top}/shoal`, `${top}/hg`];
  for (const side of [ours, theirs]) {
    box.copy(folder, side);
    box.write(`${side}/work/.hg/hgrc`, box.read(`${side}/work/.hg/hgrc`).replaceAll(`${folder}/`, `${side}/`));
  }
  const transcript = (side: string, results: { status: number | null; stdout: string; stderr: string }[]) =>
    results
      .map(
        ({ status, stdout, stderr }, i) =>
          `$ ${[steps[i]].flat().join(' ')}\n${Array.isArray(steps[i]) ? stdout : ''}${stderr}[${status}]\n`,
      )
      .join('')
      .replaceAll(side, 'SIDE')
      .replace(/'hg (?!help (phases|evolution))/g, "'shoal ")
      .replace(/^(# To .*: +)hg /gm, '$1shoal ')
      .replace(/^(transaction abort!|rollback completed|calling hook commit\.prefetch.*)\n/gm, '');

  const cwd = `${ours}/work`;
  const byShoal = steps.map((step) =>
    Array.isArray(step) ? box.tryShoal(cwd, ...step) : box.run('sh', ['-ec', step], { cwd }),
  );
  const inTheirs = box.path(theirs, 'work');
  const byHg = hgBatch(box, [
    ...steps.map((step) => (Array.isArray(step) ? ['--cwd', inTheirs, ...step] : hgStep(inTheirs, `$ ${step}`))),
    ...[theirs, ours].flatMap((side) => stateCommands(box, side)),
  ]);
  expect(transcript(ours, byShoal)).toBe(transcript(theirs, byHg.splice(0, steps.length)));
  const expected = byHg.splice(0, byHg.length / 2);
  expect(byHg).toEqual(expected);
  expect(byHg.map(({ status }) => status)).toEqual(byHg.map(() => 0));
  if (steps.some((step) => step[0] === 'push')) expectSound(box, `${ours}/server`);
  return ours;
}

function stateCommands(box: Sandbox, side: string) {
  const inside = (name: string, commands: string[][]) =>
    fs.existsSync(box.path(side, name)) ? commands.map((command) => ['--cwd', box.path(side, name), ...command]) : [];
  return [...inside('work', STATE), ...inside('server', STATE)];
}

/** With remotefilelog loaded, `hg verify` does not look at files. */
export const NO_EXTENSIONS = { HGRCPATH: '' };

export function expectSound(box: Sandbox, server: string) {
  expect(box.run('hg', ['verify', '--quiet'], { cwd: server, env: NO_EXTENSIONS })).toMatchObject({
    status: 0,
    stderr: '',
  });
}
