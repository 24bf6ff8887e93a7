/** graft, backout, strip, bisect, continue and abort, against hg. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';
import { describeSameAsHg, expectSameAsHg } from './support/same-as-hg.ts';
import { configure, emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';
import { commitSteps, editLine, runHgSteps } from './support/steps.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

/*
 *     base - one - two - clash - last
 *         \- main - moved - joined
 *                \- side ---/
 */
beforeAll(() => {
  const url = box.initServer('server');
  runHgSteps(box, 'server', [
    ...commitSteps('base', 'null', '$ mkdir d; seq 20 > a; seq 30 > b; seq 9 > d/c'),
    ...commitSteps('one', 'base', editLine(2, 'one', 'a'), '$ echo new > new'),
    ...commitSteps('two', 'one', 'mv b renamed', editLine(5, 'two', 'd/c')),
    ...commitSteps('clash', 'two', editLine(10, 'clash', 'a')),
    ...commitSteps('last', 'clash', editLine(20, 'last', 'a'), '$ chmod +x new'),
    ...commitSteps('main', 'base', editLine(10, 'main', 'a'), editLine(1, 'main', 'b')),
    ...commitSteps('moved', 'main', 'mv d/c d/moved'),
    ...commitSteps('side', 'main', '$ echo side > side'),
    ...commitSteps('joined', 'moved', 'merge side'),
  ]);
  box.shoal('.', 'clone', '-u', 'joined', url, 'template');
  configure(
    box,
    'template',
    'devel.default-date=0 0',
    'extensions.rebase=',
    'extensions.strip=',
    'extensions.sparse=',
    'ui.merge=:merge3',
  );
  box.shoal('template', 'prefetch', '-r', 'all()');
  box.shoal('template', 'bookmark', '-i');
});

const RESOLVE = ['$ echo resolved > a; rm -f a.orig', 'resolve -m a'];
const EDITOR = ['--config', 'ui.editor=sed -i "1s/^/$HGEDITFORM: /"'];

describeSameAsHg(box, 'graft', {
  'follows renames, and skips what is there': [
    'graft -n one two joined',
    'graft --log one -r two',
    'graft one joined main',
    'graft -f -u other -d "5 0" one',
    'update -q last',
    'graft 9 10 side',
    'graft 10',
    ['graft', '-e', '-U', '--base', 'main', 'joined', ...EDITOR],
    'log -r "10:" -T "{extras}\\n"',
  ],
  'stops at a conflict, and either program goes on': [
    'graft -u other -d "7 0" --log one::last',
    'status -v',
    'summary',
    'commit -m refused',
    'graft -c',
    ...RESOLVE,
    'hg graft -c',
    ...RESOLVE,
    'graft -c',
  ],
  'ends early, whoever began': [
    'hg graft one::last',
    'abort -n',
    'abort',
    'graft one::last',
    'hg graft --abort',
    'graft two clash',
    'phase -p .',
    'graft --abort',
    'graft one clash',
    'graft --stop',
  ],
  'without a commit': ['graft --no-commit one two clash last', ...RESOLVE, 'graft -c -t :other'],
  'refuses bad input': [
    'graft',
    'graft -c',
    'graft --stop',
    'graft --abort',
    'graft -c one',
    'graft --no-commit -e one',
    'graft --abort -r one',
    'graft -D -d "0 0" one',
    'continue',
    '$ echo edit >> a',
    'graft one',
  ],
});

describeSameAsHg(box, 'backout', {
  'of the parent, of an ancestor, and of a merge': [
    'backout -m no joined',
    'backout -m no --parent base joined',
    'backout -m side --parent moved joined',
    ['backout', 'moved', ...EDITOR],
    'backout -m again moved',
    'update -q two',
    'backout --no-commit .',
    'status -C',
    'backout one',
    'update -qC last',
    'backout -m part -X new -u other -d "9 0" two',
    'backout -m no main',
    'backout -m no base',
  ],
  'with a conflict, and with a merge': [
    'update -q last',
    editLine(10, 'later', 'a'),
    'commit -m later',
    'backout -m no clash',
    '$ cp a a.marked',
    'update -qC .',
    'backout -m merged --merge clash',
    'abort -n',
    'hg continue',
  ],
});

describeSameAsHg(box, 'strip', {
  'moves the working copy and the bookmarks': [
    '$ echo edit >> a',
    'strip side',
    'strip last',
    'strip -f -r side',
    'strip -B two -B clash',
    'strip -B nosuch',
    'strip -B main -B moved -B side -B joined --no-backup',
    'debugstrip "none()"',
  ],
  'keeps the files': ['update -q last', '$ echo x > x', 'add x', 'rm d/c', 'strip -k two'],
  'stays on the branch': [
    'branch -q other',
    'commit -m other',
    'merge -q -t :local one',
    'commit -m both',
    'strip one',
  ],
});

describeSameAsHg(box, 'bisect', {
  'by hand, with either program': [
    'bisect',
    'bisect -g base',
    'bisect -b last',
    'status -v',
    'abort',
    'hg bisect -s',
    'bisect -g',
    'bisect -b',
    'bisect -e',
    'bisect -r',
    'bisect -U -g last',
    'bisect bad main',
    'bisect -g -b',
  ],
  'by a command, and past a merge': [
    'bisect -g moved',
    'bisect -b joined',
    'bisect -e',
    ['bisect', '-c', 'test ! -f side'],
    ['bisect', '-c', 'exit 127'],
    '$ cp .hg/bisect.state marks',
    'bisect -r',
    'bisect -U -b base',
    'bisect -U -g last',
    ['bisect', '-U', '-c', 'echo $HG_NODE; exit 125'],
    '$ cat .hg/bisect.state >> marks',
  ],
});

test('continue and abort end a rebase, an unshelve and a merge as hg does', () => {
  expectSameAsHg(box, 'template', [
    'rebase -k -r clash -d main',
    'abort',
    'rebase -k -r clash -d main',
    'continue -n',
    ...RESOLVE,
    'continue',
    '$ echo shelved > a',
    'shelve -q',
    'update -q main',
    'unshelve -q',
    'abort',
    'unshelve -q',
    ...RESOLVE,
    'continue',
    'update -qC last',
    'merge -q main',
    'abort',
  ]);
});

function copyOfTemplate(name: string) {
  box.copy('template', name);
  return {
    shoal: (...words: string[]) => box.tryShoal(name, ...words),
    subjects: (revset: string) => box.hg(name, 'log', '-r', revset, '-T', '{desc|firstline} '),
  };
}

test('a failed editor leaves a graft that continue finishes, and continue commits a merge', () => {
  const { shoal, subjects } = copyOfTemplate('failing');
  expect(shoal('graft', '--base', 'base', 'one', 'two').stderr).toContain('only one revision allowed with --base');
  const failed = shoal('graft', '-e', 'one', 'two', '--config=ui.editor=false');
  expect(failed.stderr).toMatch(/edit failed.*\n\(use 'shoal graft --continue' to go on/);
  expect(shoal('continue').status).toBe(0);
  expect(subjects('9:')).toBe('one two ');

  expect(shoal('backout', '.', '--config=ui.editor=false').stderr).toContain('the backout is in the working copy');
  shoal('update', '--clean', 'side');
  shoal('merge', 'moved');
  expect(shoal('continue', '--config=ui.editor=echo both >').status).toBe(0);
  expect(subjects('. and merge()')).toBe('both ');
});

test('a sparse clone grafts, backs out and keeps changes outside its rules', () => {
  const { shoal } = copyOfTemplate('narrow');
  shoal('sparse', '--include', 'side');
  expect([shoal('graft', 'one'), shoal('backout', '-m', 'back', '.')].map(({ status }) => status)).toEqual([0, 0]);
  expect(box.hg('narrow', 'log', '-r', '9:', '-T', '{files}\n')).toBe('a new\na new\n');
  expect(shoal('diff', '-r', 'joined', '-r', '.', '--stat').stdout).toBe('');
  expect(fs.existsSync(box.path('narrow/a'))).toBe(false);
  shoal('update', '9');
  shoal('strip', '--keep', '9');
  expect(box.hg('narrow', 'status')).toBe('M a\n? new\n');
});

test('a share keeps strip and rollback from taking what it has checked out', () => {
  const { shoal } = copyOfTemplate('source');
  box.shoal('.', 'share', '-U', 'source', 'share');
  shoal('graft', 'one');
  box.shoal('share', 'update', 'tip');
  for (const words of [['strip', 'tip'], ['rollback']])
    expect(shoal(...words).stderr).toMatch(/which the working copy at .*share has checked out/);
  expect(box.tryShoal('share', 'rollback').stderr).toMatch(/was made in the working copy at .*source/);
});

test('a graft of several changesets from an empty cache takes one fetch', () => {
  const { shoal } = copyOfTemplate('count');
  box.trustStamps('count');
  const { status, stderr } = shoal('graft', '-t', ':other', 'one::last', ...emptyCacheFlags(box), ...REPORT_FETCHES);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^\d+ files fetched over 1 fetches/)]);
});
