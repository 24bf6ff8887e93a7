import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { convertClone } from './clone-kind.ts';
import { withoutErrorNumbers } from './hg-version.ts';
import { hgBatch, NO_EXTENSIONS } from './oracle.ts';
import type { RunResult } from './program.ts';
import { readTree } from './read-files.ts';
import type { Sandbox } from './sandbox.ts';
import { configure } from './settings.ts';
import { hasAnswers, hgArguments, runStep, runWithAnswers, type Step, shellTextOf } from './steps.ts';

const LOG = [
  '{rev} {node} {p1node} {p2node} {phase} {branch}',
  '{tags} {bookmarks} {activebookmark} {files} {file_copies} {desc}',
].join(' ');
/** What hg is asked about each repository once the steps are over. */
const REPORTS = [`log -r "all() + wdir()" -T "${LOG}\\n"`, 'status --all --copies'];
const UNFINISHED = ['updatestate', 'rebasestate', 'histedit-state', 'bisect.state', 'wlock'];

let serial = 0;

/**
 * Takes the same steps in two copies of `clone`, with shoal in one and hg in the other. Each step must print and exit the
 * same, and both must end with the same history, status, files and unfinished operations. A clone in a folder, such as
 * `pair/work`, is copied with all of that folder, and a `server` in there is compared too. Returns shoal's copy.
 */
export function expectSameAsHg(box: Sandbox, clone: string, steps: Step[]) {
  const [ours, theirs] = [`by-shoal${++serial}`, `by-hg${serial}`].map((top) => copyFixture(box, clone, top));
  for (const { clone } of [ours, theirs]) convertClone(box, clone);
  // Pushed revisions enter the cache, and hg aborts on a linknode there that only another copy's server has.
  if (steps.some((step) => [step].flat()[0].startsWith('push')))
    for (const { top, clone } of [ours, theirs]) configure(box, clone, `remotefilelog.reponame=${top}`);
  const byShoal = steps.map((step) => runStep(box, ours.clone, step));
  const questions = isMerging(box, ours.clone) ? [...REPORTS, 'debugmergestate'] : REPORTS;
  // A batch has no input, so the steps up to the last one with answers are taken one by one.
  const alone = steps.findLastIndex(hasAnswers) + 1;
  const first = steps.slice(0, alone).map((step) => runInHg(box, theirs.clone, step));
  const rest = hgBatch(box, [
    ...steps.slice(alone).map((step) => hgArguments(theirs.clone, step)),
    ...[ours, theirs].flatMap(({ repos }) => repos.flatMap((repo) => questions.map((line) => hgArguments(repo, line)))),
  ]);
  const byHg = [...first, ...rest];
  const reports = byHg.splice(steps.length);
  expect(transcript(ours, steps, byShoal)).toBe(transcript(theirs, steps, byHg));
  expect(reports.filter(({ status }) => status !== 0)).toEqual([]);
  expect(reports.slice(0, reports.length / 2)).toEqual(reports.slice(reports.length / 2));
  expect(filesOf(box, ours.clone)).toEqual(filesOf(box, theirs.clone));
  for (const server of ours.repos.slice(1)) expectHgVerifies(box, server);
  return ours.clone;
}

function runInHg(box: Sandbox, clone: string, step: Step) {
  if (shellTextOf(step) !== undefined) return runStep(box, clone, step);
  const result = hasAnswers(step)
    ? runWithAnswers(box, clone, step, 'hg')
    : box.tryHg('.', ...hgArguments(clone, step));
  return { ...result, stderr: withoutErrorNumbers(result.stderr) };
}

/** One test for each list of steps, which it gives to `expectSameAsHg` in the clone `template`. */
export function describeSameAsHg(box: Sandbox, title: string, cases: Record<string, Step[]>) {
  describe(title, () => {
    test.each(Object.entries(cases))('%s', (_, steps) => void expectSameAsHg(box, 'template', steps));
  });
}

export function expectHgVerifies(box: Sandbox, server: string) {
  expect(
    box.run('hg', ['verify', '--quiet', '--config=experimental.evolution=createmarkers'], {
      cwd: server,
      env: NO_EXTENSIONS,
    }),
  ).toMatchObject({
    status: 0,
    stderr: '',
  });
}

interface Copy {
  readonly top: string;
  readonly clone: string;
  /** The clone, and then its server if that was copied. */
  readonly repos: string[];
}

function copyFixture(box: Sandbox, clone: string, top: string): Copy {
  const [folder, name] = clone.split('/');
  box.copy(folder, top);
  if (name === undefined) return { top, clone: top, repos: [top] };
  const copy = `${top}/${name}`;
  box.write(`${copy}/.hg/hgrc`, box.read(`${copy}/.hg/hgrc`).replaceAll(`${folder}/`, `${top}/`));
  return { top, clone: copy, repos: [copy, `${top}/server`].filter((repo) => fs.existsSync(box.path(repo))) };
}

function transcript({ top }: Copy, steps: Step[], results: Omit<RunResult, 'bytes'>[]) {
  const entries = results.map(({ status, stdout, stderr }, i) => {
    const output = shellTextOf(steps[i]) === undefined ? stdout : '';
    return `> ${[steps[i]].flat().join(' ')}\n${output}${stderr.replace(/^(?=.)/gm, '! ')}[${status}]\n`;
  });
  // Each program names itself in its hints and parse errors. shoal rolls back in silence, and prefetches without a hook.
  return entries
    .join('')
    .replaceAll(`${top}/`, 'COPY/')
    .replace(/\bshoal (?=[a-z])/g, 'hg ')
    .replace(/^! shoal: /gm, '! hg: ')
    .replace(/^(calling hook \w+\.prefetch.*|! transaction abort!|! rollback completed)\n/gm, '');
}

function isMerging(box: Sandbox, clone: string) {
  return fs.existsSync(box.path(clone, '.hg/merge/state2'));
}

function filesOf(box: Sandbox, clone: string) {
  const list = (path: string) =>
    fs.existsSync(box.path(clone, path)) ? fs.readdirSync(box.path(clone, path)).sort() : [];
  const unfinished = list('.hg').filter((name) => UNFINISHED.includes(name));
  return {
    tree: readTree(box.path(clone)),
    unfinished: unfinished.map((name) => [name, box.read(`${clone}/.hg/${name}`).split('\n').sort()]),
    isMerging: isMerging(box, clone),
    activeBookmark: list('.hg').includes('bookmarks.current') && box.read(`${clone}/.hg/bookmarks.current`),
    backups: list('.hg/strip-backup'),
  };
}
