/** A command that has to wait for the lock must do what it would have done if it had started after the wait. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { hgArguments, hgBatch, makeNarrowServer, readTree, runHgSteps, Sandbox, words } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const DATE = '-d "0 0"';

/** The numbers, `tip`, the parent, the branch and the status all mean something else after these. */
const MEANWHILE = [
  `commit --amend -m amended ${DATE} edited`,
  'branch later',
  '$ echo later >> clean; echo later > stray; rm missing',
  `commit -m later ${DATE} added`,
];

beforeAll(() => {
  const url = box.initServer('server');
  const files = Object.fromEntries(['clean', 'edited', 'missing', 'both'].map((name) => [name, `${name}\n`]));
  box.commit('server', 'base', files, '-d', '0 0');
  box.shoal('.', 'clone', url, 'start');
  box.commit('server', 'more', { more: 'more\n' }, '-d', '0 0');
  box.hg('server', 'branch', 'later');
  box.commit('server', 'on a branch', { branched: 'branched\n' }, '-d', '0 0');
  box.hg('server', 'bundle', '--base', '0', '-r', '1', '../more.hg');
  box.write(
    'new.patch',
    'diff --git a/new b/new\nnew file mode 100644\n--- /dev/null\n+++ b/new\n@@ -0,0 +1,1 @@\n+new\n',
  );
  runHgSteps(box, 'start', [
    '$ echo shelved > shelved',
    'add shelved',
    'shelve --date "0 0"',
    '$ echo one > both',
    `commit -m one ${DATE}`,
    'update 0',
    '$ echo two > both',
    `commit -m two ${DATE}`,
    'update 0',
    '$ echo three > three',
    `commit -Am three ${DATE}`,
    'update 1',
  ]);

  const dirty = ['$ echo edit >> edited; echo new > added; echo unknown > unknown', 'add added', 'copy clean copied'];
  scene('dirty', 'start', dirty, MEANWHILE);
  scene('clean', 'start', [], [`commit --amend -m amended ${DATE}`, 'branch later', `commit -m later ${DATE}`]);
  const four = ['$ echo four > four', `commit -Am four ${DATE}`];
  scene('stacked', 'start', four, ['$ echo later >> four', `commit --amend -m amended ${DATE}`]);
  scene('below', 'start', four, ['update 1']);
  scene('merging', 'start', ['merge 2 -t :fail'], ['resolve --mark both']);
  scene('to-absorb', 'start', [], ['$ echo fixed > both']);
  scene('to-merge', 'start', [], ['merge 2 -t :fail']);

  for (const folder of ['clean-before', 'clean-after']) box.shoal(folder, 'bookmarks', '--inactive', folder);
  for (const name of ['before', 'after']) {
    box.copy(`clean-${name}`, `undone-${name}`);
    box.shoal(`undone-${name}`, 'undo');
  }

  box.hg('.', 'init', 'full');
  box.commit('full', 'base', { file: 'base\n' }, '-d', '0 0');
  box.commit('full', 'first line', { other: 'other\n' }, '-d', '0 0');
  box.hg('full', 'update', '0');
  for (const text of ['secret', 'innocent', 'last']) box.commit('full', text, { file: `${text}\n` }, '-d', '0 0');
  const narrowUrl = makeNarrowServer(box, 'wide', 'tree');
  box.shoal('.', 'clone', '--narrow', '--include=app', narrowUrl, 'narrow');
  scene('narrow', 'narrow', [], ['tracked --addinclude lib']);
  scene('secret', 'full', ['update 1'], [`commit --amend -m amended ${DATE}`]);
});

function scene(name, from, before, meanwhile) {
  box.copy(from, `${name}-before`);
  runHgSteps(box, `${name}-before`, before);
  box.copy(`${name}-before`, `${name}-after`);
  runHgSteps(box, `${name}-after`, meanwhile);
}

const CASES = {
  dirty: [
    "add 'set:unknown()'",
    "addremove 'set:unknown() or missing()'",
    "commit -m next -d '0 0' 'set:modified()'",
    "amend 'set:modified()'",
    "commit --amend -m next -d '0 0' 'set:modified()'",
    "copy 'set:clean()' folder",
    "copy --forget 'set:modified() or added()'",
    "forget 'set:modified()'",
    "purge --no-confirm 'set:unknown()'",
    "remove -f 'set:clean()'",
    "rename 'set:modified()' folder",
    'revert --all',
    'revert --all -r 2',
    "revert 'set:modified()'",
    "shelve --date '0 0' 'set:modified()'",
  ],
  clean: [
    "backout -m back -d '0 0' .^",
    'bisect --good 2',
    'bookmarks -r 2 mark',
    'graft -t :other 1',
    'histedit --config ui.editor=true',
    'rollback',
    'strip 2',
    'branch --clean',
    "import -m new -d '0 0' ../new.patch",
    'merge -t :other 1',
    'restack',
    'phase --secret --force 2',
    'phase --secret --force',
    'pull -b .',
    'push -f -r 2 ../sink',
    'rebase -r 2 -d 1',
    'sparse --exclude three',
    "tag -r 2 -d '0 0' name",
    'unbundle -u ../more.hg',
    'undo',
    'unshelve',
    'update 2',
  ],
  stacked: ['fold --from .^ -m both', 'prev', 'unamend', 'uncommit'],
  below: ['next'],
  'to-absorb': ["absorb -a 'set:modified()'"],
  merging: ["resolve --unmark 'set:resolved()'"],
  'to-merge': ['merge --abort', 'abort', 'continue --dry-run'],
  undone: ['redo'],
  narrow: ['tracked --removeinclude lib --addinclude docs'],
  secret: ['censor -r 2 file'],
};

/** These change neither the history nor the working copy of a clone that exists, or take nothing that could go stale. */
const NOT_AT_RISK = `annotate archive branches bundle cache cacheprocess cat clone completion config daemon debugdatapack
  debughistorypack debuglfsupload diff doctor export files gc grep heads help identify incoming init locate log manifest
  oplog outgoing parents paths prefetch recover relink repack root serve share smartlog status summary tags tip unshare verify verifyremotefilelog version`;

/** These wait for answers, which the commands here cannot be given. */
const INTERACTIVE = ['split'];

test('every command is accounted for', () => {
  const frontend = new URL('../packages/7-frontend/', import.meta.url);
  const all = fs
    .readdirSync(frontend)
    .filter((name) => name.endsWith('commands'))
    .flatMap((name) => fs.readdirSync(new URL(`${name}/src`, frontend)))
    .filter((file) => /^\w+\.ts$/.test(file) && file !== 'index.ts');
  const tested = Object.values(CASES).flatMap((lines) => lines.map((line) => words(line)[0]));
  expect([...new Set([...tested, ...INTERACTIVE, ...NOT_AT_RISK.split(/\s+/)])].sort()).toEqual(
    all.map((file) => file.replace('.ts', '')).sort(),
  );
});

const REPORTS = [
  'log -T "{rev} {node} {phase} {bookmarks} {branch}\\n"',
  'log -r wdir() -T "{p1node} {p2node} {branch}"',
  'status --copies',
  'resolve --list',
  'grep --all-files -r all() . file',
];

/** Gives `work` the files of `state`, and leaves its lock. */
function become(state) {
  const script = `find work -mindepth 1 ! -path work/.hg ! -name wlock -delete; cp -a ${state}/. work; mkdir -p work/folder`;
  expect(box.run('sh', ['-ec', `mkdir -p work; rm -rf sink; cp -a server sink; ${script}`]).status).toBe(0);
}

function outcome({ status, stdout, stderr }, name) {
  box.copy('work', name);
  return {
    status,
    stdout,
    stderr: stderr.replace(/^(waiting for lock|got lock).*\n/gm, ''),
    tree: readTree(box.path(name)),
  };
}

let serial = 0;
test.each(Object.entries(CASES).flatMap(([name, lines]) => lines.map((line) => [line, name])))(
  '%s',
  async (line, name) => {
    const [direct, waited] = [`direct${++serial}`, `waited${serial}`];
    become(`${name}-after`);
    const expected = outcome(box.tryShoal('work', ...words(line)), direct);
    expect(expected, expected.stderr).toMatchObject({ status: 0 });

    become(`${name}-before`);
    box.write('work/.hg/wlock', 'elsewhere:1');
    const { stderr, ended } = box.startShoalHere('work', ...words(line));
    await vi.waitUntil(() => stderr().includes('waiting for lock'), { timeout: 60_000, interval: 10 });
    become(`${name}-after`);
    fs.rmSync(box.path('work/.hg/wlock'));
    expect(outcome(await ended, waited)).toEqual(expected);
    const reports = hgBatch(
      box,
      [direct, waited].flatMap((folder) => REPORTS.map((report) => hgArguments(folder, report))),
    );
    expect(reports.slice(REPORTS.length)).toEqual(reports.slice(0, REPORTS.length));
  },
);
