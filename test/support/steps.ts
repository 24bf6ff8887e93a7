import { hgBatch } from './oracle.ts';
import { SHOAL } from './program.ts';
import type { Sandbox } from './sandbox.ts';

/**
 * One thing that a user does:
 * - a command line, without the program's name, whose words may be in quotes: `commit -m 'two words'`;
 * - the same as a list of arguments;
 * - a command line after `hg `, which hg runs even where shoal is under test;
 * - a command line and, after ` <<< `, the answers to its questions: `commit -i <<< y n`;
 * - shell text after `$ `.
 */
export type Step = string | string[];

/** Splits a command line at spaces that are not within quotes. */
export function words(line: string) {
  return [...line.matchAll(/"([^"]*)"|'([^']*)'|\S+/g)].map(([word, double, single]) => double ?? single ?? word);
}

export function shellTextOf(step: Step) {
  return typeof step === 'string' && step.startsWith('$ ') ? step.slice(2) : undefined;
}

function argumentsOf(step: Step) {
  return typeof step === 'string' ? words(step.replace(/^hg /, '')) : step;
}

export function hasAnswers(step: Step): step is string {
  return typeof step === 'string' && step.includes(' <<< ');
}

/** Runs `program`, or hg for a step that names it, with one answer on each line of its input. */
export function runWithAnswers(box: Sandbox, cwd: string, step: string, program: string) {
  const [line = '', answers = ''] = step.split(' <<< ');
  const args = [...argumentsOf(line), '--config', 'ui.interactive=yes'];
  const input = words(answers)
    .map((answer) => `${answer}\n`)
    .join('');
  return box.run(step.startsWith('hg ') ? 'hg' : program, args, { cwd, input });
}

export function runStep(box: Sandbox, cwd: string, step: Step) {
  if (hasAnswers(step)) {
    box.shareCommandServer();
    return runWithAnswers(box, cwd, step, SHOAL);
  }
  const script = shellTextOf(step);
  if (script !== undefined) return box.run('sh', ['-ec', script], { cwd });
  const isForHg = typeof step === 'string' && step.startsWith('hg ');
  return isForHg ? box.tryHg(cwd, ...argumentsOf(step)) : box.tryShoal(cwd, ...argumentsOf(step));
}

/** The arguments with which `hgBatch` takes a step in `folder`. Shell text runs as a hook of `hg root`. */
export function hgArguments(folder: string, step: Step) {
  const script = shellTextOf(step);
  const args = script === undefined ? argumentsOf(step) : ['--config', `hooks.pre-root=set -e; ${script}`, 'root'];
  return ['--cwd', folder, ...args];
}

/** Takes `steps` in `folder` with one hg process. None may abort. */
export function runHgSteps(box: Sandbox, folder: string, steps: Step[]) {
  const results = hgBatch(
    box,
    steps.map((step) => hgArguments(folder, step)),
  );
  const failed = results.findIndex(({ status }) => status > 1);
  if (failed >= 0) throw new Error(`${steps[failed]}: ${results[failed]?.stderr}`);
}

/** The steps of one commit on top of `parent`, which then has the bookmark `name`. */
export function commitSteps(name: string, parent: string, ...edits: Step[]): Step[] {
  return [
    `update -q -C -r "${parent}"`,
    'bookmark -q -i',
    ...edits,
    `commit -q -A -d "0 0" -m ${name}`,
    `bookmark -i ${name}`,
  ];
}

/** Shell text that replaces line `number` of `files`. */
export function editLine(number: number, text: string, files: string) {
  return `$ sed -i '${number}s/.*/${text}/' ${files}`;
}
