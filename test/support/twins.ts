import fs from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { hgBatch } from './oracle.ts';
import type { Sandbox } from './sandbox.ts';
import { readTree } from './tree.ts';

/**
 * A step is a command line whose words may be in double quotes, or shell text after `$ `. A command that starts with
 * `hg ` is run by hg in both twins.
 */
export type Step = string;

const ALL_SCRIPTS_TIMEOUT_MS = 600_000;

const REPORTS = [
  'status --copies',
  'debugmergestate',
  'log -r "not public()" -T "{rev} {node} {phase} {bookmarks} {activebookmark} {branch} {files} {file_copies} {desc}\\n"',
  'log -r wdir() -T "{p1node} {p2node} {branch} {activebookmark}"',
];

function wordsOf(step: Step) {
  return [...step.replace(/^hg /, '').matchAll(/"([^"]*)"|\S+/g)].map(([word, quoted]) => quoted ?? word);
}

/** The arguments with which `hgBatch` takes a step. Shell text rides on a hook. */
export function hgStep(folder: string, step: Step) {
  const words = step.startsWith('$ ') ? ['--config', `hooks.pre-root=set -e; ${step.slice(2)}`, 'root'] : wordsOf(step);
  return ['--cwd', folder, ...words];
}

/** Takes `steps` in `folder` with one hg process. None may abort. */
export function hgSteps(box: Sandbox, folder: string, steps: Step[]) {
  const results = hgBatch(
    box,
    steps.map((step) => hgStep(folder, step)),
  );
  const failed = results.findIndex(({ status }) => status > 1);
  if (failed >= 0) throw new Error(`${steps[failed]}: ${results[failed]?.stderr}`);
}

/** One test for each script, which must leave a copy of the clone `template` as hg leaves another. */
export function agreesWithHg(box: Sandbox, title: string, scripts: Record<string, Step[]>) {
  describe(title, () => {
    let results: ReturnType<typeof runTwins>;
    beforeAll(() => {
      results = runTwins(box, 'template', Object.values(scripts));
    }, ALL_SCRIPTS_TIMEOUT_MS);
    test.each(Object.keys(scripts).map((name, i) => [name, i] as const))('%s', (_, i) => {
      expect(results[i]?.shoal).toEqual(results[i]?.hg);
    });
  });
}

let serial = 0;

/** Takes each list of steps in two copies of `template`, with shoal in one and hg in the other, and tells what came of it. */
function runTwins(box: Sandbox, template: string, scripts: Step[][]) {
  const cases = scripts.map((steps) => ({ steps, ours: `twin${++serial}`, theirs: `twin${serial}-hg` }));
  for (const { ours, theirs } of cases) for (const folder of [ours, theirs]) box.copy(template, folder);
  const byHg = hgBatch(
    box,
    cases.flatMap(({ steps, theirs }) => steps.map((step) => hgStep(theirs, step))),
  );
  const transcripts = cases.map(({ steps, ours, theirs }) => ({
    ours: transcript(
      ours,
      steps,
      steps.map((step) => takeStep(box, ours, step)),
    ),
    theirs: transcript(theirs, steps, byHg.splice(0, steps.length)),
  }));
  const folders = cases.flatMap(({ ours, theirs }) => [ours, theirs]);
  const reports = hgBatch(
    box,
    folders.flatMap((folder) => REPORTS.map((report) => hgStep(folder, report))),
  );
  const outcome = (folder: string, said: string | undefined) => ({
    said,
    reports: reports.splice(0, REPORTS.length).map(({ stdout, stderr }) => stdout + stderr),
    ...onDisk(box, folder),
  });
  return cases.map(({ ours, theirs }, i) => ({
    shoal: outcome(ours, transcripts[i]?.ours),
    hg: outcome(theirs, transcripts[i]?.theirs),
  }));
}

export function takeStep(box: Sandbox, cwd: string, step: Step) {
  if (step.startsWith('$ ')) return box.run('sh', ['-ec', step.slice(2)], { cwd });
  return step.startsWith('hg ') ? box.tryHg(cwd, ...wordsOf(step)) : box.tryShoal(cwd, ...wordsOf(step));
}

function transcript(
  folder: string,
  steps: Step[],
  results: { status: number | null; stdout: string; stderr: string }[],
) {
  const entries = results.map(({ status, stdout, stderr }, i) =>
    steps[i]?.startsWith('$ ')
      ? `${stderr}[${status}]`
      : `> ${steps[i]}\n${stdout}${stderr.replace(/^(?=.)/gm, '! ')}[${status}]`,
  );
  // Each program names itself in its hints, and shoal has no --stop and rolls back in silence.
  return entries
    .join('\n')
    .replace(/\bshoal (?=[a-z])/g, 'hg ')
    .replaceAll(`/${folder}/`, '/TWIN/')
    .replace(", 'hg rebase --abort', or 'hg rebase --stop'", " or 'hg rebase --abort'")
    .replace(/^(calling hook.*|! transaction abort!|! rollback completed)\n/gm, '');
}

function onDisk(box: Sandbox, folder: string) {
  const list = (path: string) =>
    fs.existsSync(box.path(folder, path)) ? fs.readdirSync(box.path(folder, path)).sort() : [];
  const unfinished = list('.hg').filter((name) => ['updatestate', 'rebasestate', 'wlock'].includes(name));
  return {
    tree: readTree(box.path(folder)),
    unfinished: unfinished.map((name) => [name, box.read(`${folder}/.hg/${name}`).split('\n').sort()]),
    backups: list('.hg/strip-backup'),
  };
}
