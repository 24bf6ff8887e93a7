import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { LINES, manyFiles, readTree, Sandbox } from './support/index.ts';
import { describeSameAsHg } from './support/same-as-hg.ts';
import { emptyCacheFlags, OFFLINE, REPORT_FETCHES, settingFlags } from './support/settings.ts';

const box = new Sandbox();
let serial = 0;

/** Revision 1 changes the top of `a` and renames `b`. The template is at 0. */
beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[devel]\ndefault-date = 0 0\n`);
  const url = box.initServer('mono');
  box.commit('mono', 'base', { a: LINES, b: `b\n${LINES}`, c: 'c\n', 'dir/d': 'd\n', ...manyFiles(10) });
  box.hg('mono', 'rename', 'b', 'moved');
  box.commit('mono', 'next', { a: `top\n${LINES}`, 'd0/f0': 'changed\n' });
  box.shoal('.', 'clone', '-u', '0', url, 'template');
  box.shoal('template', 'prefetch', '-r', 'all()');
});
afterAll(() => box[Symbol.dispose]());

const EVERY_KIND = [
  '$ echo end >> a; chmod +x c; ln -s a link; printf "\\000" > binary',
  'add link binary',
  'rename b b2',
  'remove dir/d',
];
const CONFLICT = [
  '$ echo mine | cat - a > t; mv t a; echo more >> c',
  'hg shelve -q',
  'hg update -q 1',
  '$ echo pending > p; echo pending >> dir/d',
  'hg add p',
];
const RESOLVE = ['$ echo resolved > a', 'resolve -m a'];
const SHOW = 'hg shelve -l -q';

describeSameAsHg(box, 'shelve and unshelve do what hg does', {
  'every kind of change, there and back': [
    ...EVERY_KIND,
    'shelve',
    '$ cp .hg/shelved/default.patch patch',
    'status',
    'unshelve',
    SHOW,
  ],
  'hg unshelves what shoal shelved': [...EVERY_KIND, 'shelve -n mine -m note', 'hg update -q 1', 'hg unshelve'],
  'shoal unshelves what hg shelved, across a rename': [
    '$ echo end >> a; echo end >> b',
    'hg shelve -q',
    'hg update -q 1',
    'unshelve --keep',
    SHOW,
  ],
  'some files, untracked ones, and --keep': [
    '$ echo 1 >> a; echo 2 >> c; echo u > u',
    'shelve c',
    'shelve -k a',
    'shelve -u',
    'status',
    SHOW,
    'unshelve',
    'unshelve default',
  ],
  'pending copies and removals stay': ['$ echo 1 >> a', 'shelve', 'copy c c2', 'rename dir/d e', 'unshelve'],
  'on a draft, with a bookmark and a new branch': [
    'bookmark a/mark',
    '$ echo 1 >> c',
    'commit -m draft',
    'branch -q new',
    '$ echo 2 >> c',
    'shelve',
    'branch',
    'unshelve a_mark',
  ],
  'changes that are there already': ['$ echo 1 >> c', 'shelve -k', 'unshelve'],
  'an untracked file in the way': ['$ echo 1 > n', 'add n', 'shelve', '$ echo 2 > n', 'unshelve'],
  'an added file that is missing': ['copy c c2', '$ rm c2; echo 1 >> a', 'shelve a'],
  'a forgotten file that was edited': ['forget c', '$ echo mine >> c', 'shelve', SHOW],
  'a new file under the name of a renamed one': ['rename c c2', '$ echo mine > c', 'shelve -u c c2', SHOW],
  'untracked files after a conflict': [
    '$ echo 1 >> c; echo u > u',
    'shelve -u',
    '$ echo 2 >> c',
    'unshelve',
    'resolve -m c',
    'unshelve --continue',
  ],
  'a conflict, continued': [
    ...CONFLICT,
    'unshelve',
    'unshelve --continue',
    'shelve',
    ...RESOLVE,
    'unshelve --continue',
    SHOW,
  ],
  'a conflict, aborted': [...CONFLICT, 'unshelve', 'unshelve --abort', SHOW],
  'a conflict that hg continues': [...CONFLICT, 'unshelve', ...RESOLVE, 'hg unshelve --continue', SHOW],
  'a conflict that hg met': [...CONFLICT, 'hg unshelve', ...RESOLVE, 'unshelve --continue', SHOW],
  refusals: [
    'shelve',
    'unshelve',
    'unshelve x',
    'unshelve --abort',
    'shelve -d',
    'shelve -p',
    'shelve -l -d',
    '$ echo 1 >> c',
    'shelve -n a/b',
    'shelve -n x',
    '$ rm c',
    'shelve -n x',
    'unshelve',
  ],
  deleting: [
    '$ echo 1 >> c',
    'shelve -k',
    'shelve -k',
    'shelve -k',
    'shelve -d default-01',
    'shelve -l -q',
    'shelve --cleanup',
    '$ ls .hg/shelve-backup > backups',
  ],
});

function copyOfTemplate(script) {
  const name = `case${serial++}`;
  box.copy('template', name);
  expect(box.run('sh', ['-ec', script], { cwd: name })).toMatchObject({ status: 0 });
  return name;
}

test('a shelf is listed and shown as hg does it, with no fetch', () => {
  const name = copyOfTemplate('echo end >> a; hg mv b b2; printf "\\000" > binary; hg add -q');
  // In a shelf's own summary, hg breaks the line of a renamed file in three.
  const stat = box.hg(name, 'diff', '--git', '--stat');
  box.shoal(name, 'shelve', '-m', 'one\nmore');
  for (const file of fs.readdirSync(box.path(name, '.hg/shelved')))
    fs.utimesSync(box.path(name, '.hg/shelved', file), Date.now() / 1000 - 9000, Date.now() / 1000 - 9000);
  for (const flags of [['-l'], ['-p']]) {
    expect(box.shoal(name, 'shelve', ...flags, ...OFFLINE, ...emptyCacheFlags(box))).toBe(
      box.hg(name, 'shelve', ...flags),
    );
  }
  expect(box.shoal(name, 'shelve', '--stat', 'default')).toBe(`default         (2h ago)    one\n${stat}`);
});

test('a file that the user deleted stays deleted through an unshelve', () => {
  const name = copyOfTemplate('echo end >> a; hg shelve; rm c');
  box.shoal(name, 'unshelve');
  expect(box.shoal(name, 'status')).toBe('M a\n! c\n');
});

/** How many files a command fetches into an empty cache, and in how many batches. */
function fetchesOf(name, ...args) {
  box.trustStamps(name);
  const { status, stderr } = box.tryShoal(name, ...args, ...emptyCacheFlags(box), ...REPORT_FETCHES);
  expect(status, stderr).toBe(0);
  return /(\d+) files fetched over (\d+) fetches/.exec(stderr)?.slice(1).map(Number) ?? [0, 0];
}

test('from an empty cache, shelve fetches the modified files that it matched, and unshelve what its merge reads', () => {
  box.shoal('.', 'clone', '-u', '0', 'ssh://server/mono', 'fresh');
  box.run('sh', ['-ec', 'echo 1 >> a; echo 1 >> c; echo 1 >> dir/d; echo n > new; echo n > newer'], { cwd: 'fresh' });
  box.shoal('fresh', 'add', 'new', 'newer');
  expect(fetchesOf('fresh', 'shelve', 'newer')).toEqual([0, 0]);
  expect(fetchesOf('fresh', 'shelve', '-n', 'some', 'a', 'c', 'new')).toEqual([2, 1]);
  box.shoal('fresh', 'update', '-C', '0');
  expect(fetchesOf('fresh', 'unshelve', '--keep', 'some')).toEqual([0, 0]);
  box.shoal('fresh', 'update', '-C', '1');
  fs.rmSync(box.path('fresh/new'));
  expect(fetchesOf('fresh', 'unshelve', 'some')).toEqual([2, 1]);
});

test('without the server, shelve and unshelve change nothing', () => {
  const name = copyOfTemplate('echo end >> a');
  const unreachable = [...OFFLINE, ...settingFlags({ cachepath: box.path('empty') })];
  const state = () => [readTree(box.path(name)), box.hg(name, 'status', '-C'), box.hg(name, 'log', '-T', '{rev} ')];
  const edited = state();
  expect(box.tryShoal(name, 'shelve', ...unreachable).stderr).toContain('abort: cannot fetch 1 file');
  expect(state()).toEqual(edited);

  box.shoal(name, 'shelve');
  box.shoal(name, 'update', '1');
  box.write(`${name}/pending`, 'pending');
  box.shoal(name, 'add', 'pending');
  const moved = state();
  expect(box.tryShoal(name, 'unshelve', ...unreachable).stderr).toContain('abort: cannot fetch');
  expect([state(), box.shoal(name, 'shelve', '-lq')]).toEqual([moved, 'default\n']);
});

test('unshelve --abort strips no temporary changeset that has become public', () => {
  const clone = `published${serial++}`;
  box.copy('template', clone);
  box.write(`${clone}/a`, `mine\n${LINES}`);
  box.shoal(clone, 'shelve');
  box.shoal(clone, 'update', '1');
  expect(box.tryShoal(clone, 'unshelve').status).toBe(1);
  const temporary = box.hg(clone, 'log', '-r', 'secret()', '-T', '{node}');
  expect(temporary).toHaveLength(40);
  box.shoal(clone, 'phase', '--public', temporary);
  box.shoal(clone, 'unshelve', '--abort');
  expect(box.hg(clone, 'log', '-r', temporary, '-T', '{phase}')).toBe('public');
  expect(box.hg(clone, 'status')).toBe('? a.orig\n');
});
