/** Random workflows, taken by shoal in a shallow clone and by hg in a full one. `SEED` and `RUNS` ask for others. */
import fs from 'node:fs';
import { isAdded } from '@shoal/worktree';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RandomWorkflow } from './support/fixtures/random-workflow.ts';
import {
  configure,
  editLine,
  hg7Differs,
  hgArguments,
  hgBatch,
  readDirstate,
  readTree,
  runHgSteps,
  runStep,
  Sandbox,
  seeded,
} from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const { seed, numRuns } = seeded(1);
const WORKFLOW_TIMEOUT_MS = 600_000;
const HISTORY =
  "log -T \"{node} {revset('%d and merge()', rev) % 'two-parents'} {extras} {phase} {bookmarks} {tags} {files} {file_copies} {desc}\\n\"";
let reached = '';

const KINDS = {
  plain: { isSparse: false, hasTrees: false },
  sparse: { isSparse: true, hasTrees: false },
  trees: { isSparse: false, hasTrees: true },
  'sparse-trees': { isSparse: true, hasTrees: true },
  'dirstate-v2': { settings: ['format.use-dirstate-v2=yes', 'format.use-dirstate-tracked-hint=yes'] },
  share: { isSparse: true, isShare: true },
  markers: { settings: ['experimental.evolution=createmarkers,allowunstable'] },
};

beforeAll(() => {
  const settings =
    '[extensions]\nrebase =\nsparse =\n[devel]\ndefault-date = 0 0\n[storage]\ndirstate-v2.slow-path = allow\nrevlog.persistent-nodemap.slow-path = allow\n';
  box.write('home/.hgrc', box.read('home/.hgrc') + settings);
});

/** The server is two commits ahead of both clones. A sparse clone never has the folder `far`. */
function makeStart(start, { isSparse, hasTrees = false, isShare, settings = [] }) {
  fs.mkdirSync(box.path(start));
  const url = box.initServer(`${start}/server`, '--config', `experimental.treemanifest=${hasTrees}`);
  const profile = isSparse ? 'mkdir far; seq 9 > far/z; printf "[exclude]\\nfar\\n" > .hgsparse' : ':';
  const sparse = isSparse ? ['--enable-profile', '.hgsparse'] : [];
  runHgSteps(box, `${start}/server`, [
    `$ mkdir dir; for f in a b dir/x dir/y; do seq -f "$f%g" 9 > $f; done; echo "orig$" > .hgignore; ${profile}`,
    'commit -A -m root',
    editLine(5, 'second', 'a dir/x'),
    'commit -m second',
    'phase --public .',
    '$ cp -a . ../hg; rm ../hg/.hg/hgrc',
  ]);
  const flags = settings.map((setting) => `--config=${setting}`);
  box.shoal(start, 'clone', url, ...(isShare ? ['-U', 'source'] : ['shoal', ...sparse]), ...flags);
  if (isShare) box.shoal(start, 'share', '--relative', '-B', 'source', 'shoal', ...sparse);
  for (const clone of ['shoal', 'hg']) configure(box, `${start}/${clone}`, ...settings);
  if (isSparse) box.hg(`${start}/hg`, 'debugsparse', ...sparse);
  runHgSteps(box, `${start}/server`, [
    editLine(1, 'ahead', `a dir/y${isSparse ? ' far/z' : ''}`),
    'commit -m ahead',
    'move b moved',
    '$ chmod +x dir/x; seq 9 > n',
    'commit -A -m further',
    '$ cp -a . ../hg-server; rm ../hg-server/.hg/hgrc',
  ]);
}

/** Workflows share no cache: hg trips over a file revision that names a changeset of another workflow. */
function copyOfStart(run, kind) {
  if (!fs.existsSync(box.path(kind))) makeStart(kind, KINDS[kind]);
  box.copy(kind, run);
  for (const [clone, url] of [
    ['shoal', `ssh://server/${run}/server`],
    ['hg', box.path(run, 'hg-server')],
  ]) {
    fs.appendFileSync(
      box.path(run, clone, '.hg/hgrc'),
      `[paths]\ndefault = ${url}\n[remotefilelog]\ncachepath = ${box.path(run, 'cache')}\n`,
    );
  }
}

/** `folder` is a working copy, or a copy of one. */
function stateOf(folder) {
  const { p1, p2, entries } = readDirstate(box.path(folder));
  // Status shows a merged file as it shows one from the second parent.
  const tracked = [...entries].map(([path, entry]) => [path, [entry.tracked, isAdded(entry), entry.copySource]]);
  return { p1, p2, tracked: Object.fromEntries(tracked), files: readTree(box.path(folder)) };
}

/** Each command of the workflow, with the shell text that came before it and what it left behind. */
function runWithShoal(run, workflowSeed, isSparse) {
  const taken = [];
  const edits = [];
  for (const step of new RandomWorkflow(box.path(run, 'shoal'), workflowSeed, isSparse).steps()) {
    const result = runStep(box, `${run}/shoal`, step);
    if (step.startsWith('$ ')) edits.push(step.slice(2));
    else taken.push({ edits: edits.splice(0), step, ...result, state: stateOf(`${run}/shoal`) });
  }
  return taken;
}

/** One process takes all the commands, so it keeps a copy of the working copy after each. */
function runWithHg(run, taken) {
  const keep = (i) => `mkdir -p ../${i}/.hg; cp .hg/dirstate ../${i}/.hg; cp -a * .hg?* ../${i}`;
  const shell = (scripts) => `$ set +e; ${scripts.join('; ')}; true`;
  const steps = [
    shell([':', ...taken[0].edits]),
    ...taken.flatMap(({ step }, i) => [step, shell([keep(i), ...(taken[i + 1]?.edits ?? [])])]),
  ];
  const results = hgBatch(
    box,
    steps.map((step) => hgArguments(`${run}/hg`, step)),
  );
  return taken.map((_, i) => ({ ...results[2 * i + 1], state: stateOf(`${run}/${i}`) }));
}

/** In a rebase, and where a file comes back or comes in, hg writes over an untracked one. shoal refuses, so the two copies part. */
function sparedWhatHgOverwrote(shoal, hg) {
  const [file] = /^.*(?=: untracked file differs$)|(?<=^pending changes to ').*(?='$)/m.exec(shoal.stderr) ?? [];
  return file !== undefined && hg.status <= 1 && hg.state.files[file] !== shoal.state.files[file];
}

/** hg gives up halfway through some merges and unshelves of files outside the sparse checkout. */
function finishedWhatHgGaveUp({ step, status }, hg) {
  return (
    /^(merge|rebase|unshelve|update|pull)/.test(step) &&
    status <= 1 &&
    hg.stderr.includes('outside the sparse checkout')
  );
}

const seeds = Array.from({ length: numRuns }, (_, i) => seed + i);

test.each(Object.keys(KINDS).flatMap((kind) => seeds.map((workflowSeed) => [kind, workflowSeed])))(
  'a %s workflow, number %i, gives the same changesets, status and files as with hg',
  (kind, workflowSeed) => {
    const run = `${kind}-${workflowSeed}`;
    copyOfStart(run, kind);
    const ours = runWithShoal(run, workflowSeed, KINDS[kind].isSparse);
    const theirs = runWithHg(run, ours);
    let story = '';
    for (const [i, { edits, step, status, stdout, stderr, state }] of ours.entries()) {
      const hg = theirs[i];
      story += `${edits.map((text) => `$ ${text}\n`).join('')}> ${step}\n${stdout}${stderr}`;
      const message = `${story}\nwhere hg said:\n${hg.stdout}${hg.stderr}`;
      // The usual workflows must run to their end.
      if (process.env.SEED && (sparedWhatHgOverwrote(ours[i], hg) || finishedWhatHgGaveUp(ours[i], hg))) return;
      expect({ status, ...state }, message).toEqual({ status: hg.status, ...hg.state });
      if (step.startsWith('status')) expect(stdout, message).toBe(hg.stdout);
      if (status === 0 && step.startsWith('unshelve') && !step.endsWith('--abort')) reached += 'unshelved\n';
    }

    const losesTags = KINDS[kind].hasTrees && hg7Differs('with tree manifests, it can lose sight of a tag');
    const history = losesTags ? HISTORY.replace(' {tags}', '') : HISTORY;
    const [verify, clone, hgClone, server, hgServer] = hgBatch(box, [
      hgArguments(`${run}/server`, 'verify'),
      ...['shoal', 'hg', 'server', 'hg-server'].map((folder) => hgArguments(`${run}/${folder}`, history)),
    ]);
    expect(verify, story).toMatchObject({ status: 0 });
    expect(clone, story).toEqual(hgClone);
    expect(server, story).toEqual(hgServer);
    reached += server.stdout;
  },
  WORKFLOW_TIMEOUT_MS,
);

test('the workflows reach unshelves, and push commits, merges, amends and rebases', () => {
  for (const sign of ['unshelved', ' work', 'two-parents', 'amend_source', 'rebase_source'])
    expect(reached).toContain(sign);
});
