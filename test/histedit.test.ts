import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';
import { describeSameAsHg } from './support/same-as-hg.ts';
import { configure, emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';
import { commitSteps, editLine, runHgSteps } from './support/steps.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

beforeAll(() => {
  const url = box.initServer('server');
  runHgSteps(box, 'server', [
    ...commitSteps('base', 'null', '$ mkdir d; seq 20 > a; seq 30 > b; seq 9 > d/c'),
    ...commitSteps('later', 'base', editLine(20, 'later', 'a')),
  ]);
  box.shoal('.', 'clone', '-u', '0', url, 'template');
  const editor = 'ui.editor=sed -i "1s/^/$HGEDITFORM: /"';
  configure(
    box,
    'template',
    'devel.default-date=0 0',
    'extensions.histedit=',
    'extensions.strip=',
    'ui.merge=:merge3',
    editor,
  );
  box.shoal('template', 'prefetch', '-r', 'all()');
  runHgSteps(box, 'template', [
    ...commitSteps('one', 'base', editLine(2, 'one', 'a'), '$ echo new > new'),
    ...commitSteps('two', 'one', 'mv b renamed', editLine(5, 'two', 'd/c')),
    ...commitSteps('clash', 'two', editLine(2, 'clash', 'a')),
    ...commitSteps('four', 'clash', editLine(9, 'four', 'renamed'), '$ chmod +x new'),
    '$ echo five > five',
    'commit -Am five -u other -d "9 -3600"',
    'bookmark top',
  ]);
});

/** Runs histedit with `lines`, which are separated by commas and name changesets by revset. */
function plan(lines: string, command = 'histedit') {
  return [`$ echo "${lines}" | tr , '\\n' > .hg/plan`, `${command} --commands .hg/plan`];
}

const RESOLVE = ['$ echo resolved > a; rm -f a.orig', 'resolve -m a'];
const MARKERS = '$ printf "[experimental]\\nevolution=all\\n" >> .hg/hgrc';
const HOOK = '$ printf "[hooks]\\nprecommit=true\\n" >> .hg/hgrc';
const EVERY_VERB = [
  ...plan('base later,pick two,mess top,fold four~3,f clash,roll four', 'histedit -T "{nodechanges|json}\\n"'),
  'log -r "draft()" -T "{extras} {date} {user}\\n"',
  'rollback',
];

describeSameAsHg(box, 'histedit', {
  'reorders, folds and moves': EVERY_VERB,
  'does the same with markers': [MARKERS, ...EVERY_VERB, 'hg debugobsolete'],
  'does the same where a hook needs the working copy': [HOOK, ...EVERY_VERB],
  'drops, keeps, and takes its plan from the editor': [
    ['histedit', '-o', '--config', 'ui.editor=sed -i -e "/^pick/w plan" -e "5s/pick/d/"'],
    'phase -fs .',
    ['histedit', '.^', '--config', 'histedit.dropmissing=1', '--config', 'ui.editor=sed -i 1d'],
    ...plan('pick one,drop two,pick clash', 'histedit -k'),
  ],
  'stops, and either program goes on': [
    ...plan('edit one,pick top,drop two,pick clash,fold four'),
    'summary',
    'status -v',
    'update base',
    'strip top',
    'commit -m part new',
    editLine(2, 'edited', 'a'),
    'hg histedit -c',
    'histedit -c',
    ...plan('pick clash,mess four', 'histedit --edit-plan'),
    ...RESOLVE,
    'histedit -c',
  ],
  'finishes a fold that hg began': [
    ...plan('pick two,fold top,fold clash,roll one,drop four', 'hg histedit'),
    ...RESOLVE,
    'histedit -c',
    '$ echo again > a; rm -f a.orig',
    'resolve -m a',
    'histedit -c',
  ],
  'aborts, whoever began': [
    ...plan('pick two,roll top,pick clash,pick one,pick four'),
    'hg histedit --abort',
    ...plan('mess one,pick two,edit clash,drop four,drop top', 'hg histedit'),
    'abort',
    'histedit --abort',
  ],
  'refuses bad input': [
    ...[
      'take one',
      'pick',
      'pick nosuch',
      'pick abcdef',
      'pick later',
      'p one,p one',
      'fold one',
      'base two',
      'base later,roll one',
    ].flatMap((lines) => plan(lines)),
    'histedit base',
    'histedit later',
    'histedit one two',
    'histedit -c',
    'histedit -f',
    'histedit --abort one',
    'update -q four',
    'histedit one',
    '$ echo edit >> a',
    'histedit .',
    'update -qC top',
    '$ echo other > b',
    'histedit one',
  ],
});

function copyOfTemplate(name: string, lines: string) {
  box.copy('template', name);
  box.write(`${name}/.hg/plan`, lines.replaceAll(',', '\n'));
  return (...words: string[]) => box.tryShoal(name, 'histedit', ...words);
}

const subjects = (clone: string) => box.hg(clone, 'log', '-r', 'draft()', '-T', '{desc|firstline} ');

test('a histedit that does not stop writes only the files that differ in the end', () => {
  const histedit = copyOfTemplate('quiet', 'pick two,pick one,roll clash,pick four,drop top');
  const stamps = () => ['a', 'renamed'].map((name) => fs.statSync(box.path('quiet', name), { bigint: true }).ctimeNs);
  const before = stamps();
  expect(histedit('--commands', '.hg/plan').status).toBe(0);
  expect([subjects('quiet'), fs.existsSync(box.path('quiet/five')), stamps()]).toEqual([
    'two one four ',
    false,
    before,
  ]);
});

test('a failed editor, an incomplete plan and a damaged state each leave the old stack and name the way on', () => {
  const histedit = copyOfTemplate('failing', 'pick two,pick one,mess clash,pick four,pick top');
  const failed = histedit('--commands', '.hg/plan', '--config=ui.editor=false');
  expect(failed.stderr).toMatch(/^abort: edit failed.*\n\(nothing was changed\)\n$/);
  expect(histedit('--config=ui.editor=sed -i 1d').stderr).toMatch(/rules saved to.*\n.*missing rules.*\n\(use "drop /);
  box.write('failing/.hg/histedit-state', 'v1\nnonsense');
  expect(histedit('--continue').stderr).toMatch(/expected a node\n\(use 'shoal histedit --abort'/);
  expect(histedit('--abort').status).toBe(0);
  expect([subjects('failing'), box.hg('failing', 'status')]).toEqual(['one two clash four five ', '']);
});

test('Ctrl-C and a kill in the editor leave the old stack', () => {
  const histedit = copyOfTemplate('stopped', 'pick two,pick one,mess clash,pick four,pick top');
  const stop = (signal: string) =>
    box.runShoal('stopped', ['histedit', '--commands', '.hg/plan', '--no-daemon'], {
      env: { HGEDITOR: `kill -${signal} $PPID; exit 1; :` },
    });
  expect(stop('INT').stderr).toContain('(nothing was changed)');
  expect(stop('KILL').status).toBe(null);
  expect(histedit('--commands', '.hg/plan').stderr).toContain("run 'shoal recover'");
  box.shoal('stopped', 'recover');
  expect([subjects('stopped'), box.hg('stopped', 'status')]).toEqual(['one two clash four five ', '']);
});

test('a sparse clone edits changesets outside its rules', () => {
  const histedit = copyOfTemplate('narrow', 'pick two,edit one,pick clash,roll four,pick top');
  configure(box, 'narrow', 'extensions.sparse=');
  box.shoal('narrow', 'sparse', '--include', 'five');
  expect([histedit('--commands', '.hg/plan').status, box.tryShoal('narrow', 'continue').status]).toEqual([1, 0]);
  expect(fs.readdirSync(box.path('narrow')).sort()).toEqual(['.hg', 'five']);
  box.shoal('narrow', 'sparse', '--reset');
  for (const name of ['a', 'renamed', 'new', 'd/c'])
    expect(box.read(`narrow/${name}`)).toBe(box.read(`template/${name}`));
});

test('a histedit from an empty cache takes one fetch', () => {
  const histedit = copyOfTemplate('count', 'base later,pick two,pick one,roll clash,pick four,pick top');
  box.trustStamps('count');
  const { status, stderr } = histedit('--commands', '.hg/plan', ...emptyCacheFlags(box), ...REPORT_FETCHES);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^\d+ files fetched over 1 fetches/)]);
});
