/** Random days of work, taken by shoal in a shallow clone and by hg in a full one. `SEED` and `RUNS` ask for other days. */
import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { isAdded, readDirstate } from '@shoal/worktree';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { edit, hg7Differs, hgBatch, hgStep, hgSteps, readTree, Sandbox, seeded, takeStep } from './support/index.ts';
import { WorkingDay } from './support/working-day.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const { seed, numRuns } = seeded(1);
const DAY_TIMEOUT_MS = 600_000;
const HISTORY =
  "log -T \"{node} {revset('%d and merge()', rev) % 'two-parents'} {extras} {phase} {bookmarks} {tags} {files} {file_copies} {desc}\\n\"";
let reached = '';

const KINDS = {
  plain: { isSparse: false, hasTrees: false },
  sparse: { isSparse: true, hasTrees: false },
  trees: { isSparse: false, hasTrees: true },
  'sparse-trees': { isSparse: true, hasTrees: true },
};

beforeAll(() => {
  const settings = '[extensions]\nrebase =\nsparse =\n[devel]\ndefault-date = 0 0\n';
  box.write('home/.hgrc', box.read('home/.hgrc') + settings);
});

/** The server is two commits ahead of both clones. A sparse clone never has the folder `far`. */
function makeStart(start, { isSparse, hasTrees }) {
  fs.mkdirSync(box.path(start));
  const url = box.initServer(`${start}/server`, '--config', `experimental.treemanifest=${hasTrees}`);
  const profile = isSparse ? 'mkdir far; seq 9 > far/z; printf "[exclude]\\nfar\\n" > .hgsparse' : ':';
  const sparse = isSparse ? ['--enable-profile', '.hgsparse'] : [];
  hgSteps(box, `${start}/server`, [
    `$ mkdir dir; for f in a b dir/x dir/y; do seq -f "$f%g" 9 > $f; done; echo "orig$" > .hgignore; ${profile}`,
    'commit -A -m root',
    edit(5, 'second', 'a dir/x'),
    'commit -m second',
    'phase --public .',
    '$ cp -a . ../hg; rm ../hg/.hg/hgrc',
  ]);
  box.shoal(start, 'clone', url, 'shoal', ...sparse);
  if (isSparse) box.hg(`${start}/hg`, 'debugsparse', ...sparse);
  hgSteps(box, `${start}/server`, [
    edit(1, 'ahead', `a dir/y${isSparse ? ' far/z' : ''}`),
    'commit -m ahead',
    'move b moved',
    '$ chmod +x dir/x; seq 9 > n',
    'commit -A -m further',
    '$ cp -a . ../hg-server; rm ../hg-server/.hg/hgrc',
  ]);
}

/** Days share no cache: hg trips over a file revision that names a changeset of another day. */
function copyOfStart(day, kind) {
  if (!fs.existsSync(box.path(kind))) makeStart(kind, KINDS[kind]);
  box.copy(kind, day);
  for (const [clone, url] of [
    ['shoal', `ssh://server/${day}/server`],
    ['hg', box.path(day, 'hg-server')],
  ]) {
    fs.appendFileSync(
      box.path(day, clone, '.hg/hgrc'),
      `[paths]\ndefault = ${url}\n[remotefilelog]\ncachepath = ${box.path(day, 'cache')}\n`,
    );
  }
}

/** `folder` is a working copy, or a copy of one. */
function stateOf(folder) {
  const { p1, p2, entries } = readDirstate(layoutOf(box.path(folder)));
  // Status shows a merged file as it shows one from the second parent.
  const tracked = [...entries].map(([path, entry]) => [path, [entry.tracked, isAdded(entry), entry.copySource]]);
  return { p1, p2, tracked: Object.fromEntries(tracked), files: readTree(box.path(folder)) };
}

/** Each command of the day, with the shell text that came before it and what it left behind. */
function dayWithShoal(day, daySeed, isSparse) {
  const taken = [];
  const edits = [];
  for (const step of new WorkingDay(box.path(day, 'shoal'), daySeed, isSparse).steps()) {
    const result = takeStep(box, `${day}/shoal`, step);
    if (step.startsWith('$ ')) edits.push(step.slice(2));
    else taken.push({ edits: edits.splice(0), step, ...result, state: stateOf(`${day}/shoal`) });
  }
  return taken;
}

/** One process takes all the commands, so it keeps a copy of the working copy after each. */
function dayWithHg(day, taken) {
  const keep = (i) => `mkdir -p ../${i}/.hg; cp .hg/dirstate ../${i}/.hg; cp -a * .hg?* ../${i}`;
  const shell = (scripts) => `$ set +e; ${scripts.join('; ')}; true`;
  const steps = [
    shell([':', ...taken[0].edits]),
    ...taken.flatMap(({ step }, i) => [step, shell([keep(i), ...(taken[i + 1]?.edits ?? [])])]),
  ];
  const results = hgBatch(
    box,
    steps.map((step) => hgStep(`${day}/hg`, step)),
  );
  return taken.map((_, i) => ({ ...results[2 * i + 1], state: stateOf(`${day}/${i}`) }));
}

/** In a rebase, and where a file comes back or comes in, hg writes over an untracked one. shoal refuses, so the twins part. */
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

test.each(Object.keys(KINDS).flatMap((kind) => seeds.map((daySeed) => [kind, daySeed])))(
  'a %s day, number %i, gives the same changesets, status and files as with hg',
  (kind, daySeed) => {
    const day = `${kind}-day${daySeed}`;
    copyOfStart(day, kind);
    const ours = dayWithShoal(day, daySeed, KINDS[kind].isSparse);
    const theirs = dayWithHg(day, ours);
    let story = '';
    for (const [i, { edits, step, status, stdout, stderr, state }] of ours.entries()) {
      const hg = theirs[i];
      story += `${edits.map((text) => `$ ${text}\n`).join('')}> ${step}\n${stdout}${stderr}`;
      const message = `${story}\nwhere hg said:\n${hg.stdout}${hg.stderr}`;
      // The usual days must run to their end.
      if (process.env.SEED && (sparedWhatHgOverwrote(ours[i], hg) || finishedWhatHgGaveUp(ours[i], hg))) return;
      expect({ status, ...state }, message).toEqual({ status: hg.status, ...hg.state });
      if (step.startsWith('status')) expect(stdout, message).toBe(hg.stdout);
      if (status === 0 && step.startsWith('unshelve') && !step.endsWith('--abort')) reached += 'unshelved\n';
    }

    const losesTags = KINDS[kind].hasTrees && hg7Differs('with tree manifests, it can lose sight of a tag');
    const history = losesTags ? HISTORY.replace(' {tags}', '') : HISTORY;
    const [verify, clone, hgClone, server, hgServer] = hgBatch(box, [
      hgStep(`${day}/server`, 'verify'),
      ...['shoal', 'hg', 'server', 'hg-server'].map((folder) => hgStep(`${day}/${folder}`, history)),
    ]);
    expect(verify, story).toMatchObject({ status: 0 });
    expect(clone, story).toEqual(hgClone);
    expect(server, story).toEqual(hgServer);
    reached += server.stdout;
  },
  DAY_TIMEOUT_MS,
);

test('the days reach unshelves, and push commits, merges, amends and rebases', () => {
  for (const sign of ['unshelved', ' work', 'two-parents', 'amend_source', 'rebase_source'])
    expect(reached).toContain(sign);
});
