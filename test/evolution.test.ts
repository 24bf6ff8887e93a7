/** Obsolescence markers, against hg's own and against the evolve extension. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  commitSteps,
  configure,
  editLine,
  expectSameAsHg,
  makeClonePair,
  runHgSteps,
  Sandbox,
  SPAWNED_SHOAL_SERVER,
} from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
const MARKERS = 'hg debugobsolete';
const KEYWORDS = [
  'rev',
  'obsolete',
  'instabilities',
  'predecessors',
  'successorssets',
  'obsfate',
  'whyunstable',
  'graphnode',
];
const FATES =
  '{succsandmarkers % "{obsfateverb(successors, markers)} {obsfateusers(markers)} {obsfateoperations(markers)} {obsfatedate(markers)}"}';
const SETS = [
  'obsolete()',
  'hidden()',
  'extinct()',
  'orphan()',
  'phasedivergent()',
  'contentdivergent()',
  'unstable()',
  'successors(1)',
  'head()',
];
const DESCRIBE = [
  'log -G',
  'log --hidden -v',
  ['log', '--hidden', '-T', `${KEYWORDS.map((name) => `{${name}}`).join('|')}|${FATES}\n`],
  ['log', '-r0', '--hidden', '-T', SETS.map((set) => `{revset("${set}")}\n`).join('')],
  'heads',
  'summary',
  MARKERS,
];

beforeAll(() => {
  box.write(
    'home/.hgrc',
    `${box.read('home/.hgrc')}[extensions]\nrebase =\n[experimental]\nevolution = all\n[phases]\npublish = no\n`,
  );
  makeClonePair(box, 'pair');
  runHgSteps(box, 'pair/work', [
    'phase --public 0',
    ...commitSteps('one', '0', editLine(1, 'one', 'a')),
    ...commitSteps('two', 'one', '$ echo two > b'),
    ...commitSteps('side', '0', editLine(9, 'side', 'a')),
    'bookmark -d one side',
  ]);
});

test.each(
  Object.entries({
    'an amend leaves an orphan, which a rebase settles': [
      'update -q 1',
      '$ echo more >> c',
      'commit --amend -m amended',
      ...DESCRIBE,
      'push -r two',
      'rebase -s 1 -d 4',
      'log -r 1',
      'update --hidden 2',
      'update',
      ...DESCRIBE,
    ],
    'a hidden changeset gives way to its successor in the history of a file': [
      'update -q two',
      'commit --amend -m reworded',
      ...['log -f b', 'log -r "filelog(b)"', 'parents b'].map((line) => `${line} -T "{rev} "`),
      'annotate b',
      'grep --diff two',
      'bundle --all ../all.hg',
      'id -r 2',
    ],
    'divergence is named': [
      'rebase -s 1 -d 3',
      'update -q --hidden 2',
      'commit --amend -m again --config experimental.evolution.allowdivergence=yes',
      'phase --public 1',
      ...DESCRIBE,
    ],
    'a collapse is a fold, and an emptied changeset is pruned': [
      'rebase -s 1 -d 3 --collapse -m both',
      'update -q 0',
      editLine(9, 'side', 'a'),
      'commit -m same',
      'rebase -r . -d 3',
      'log -r 5',
      ...DESCRIBE,
    ],
    'a push replaces a head, and takes the markers along': [
      'push -B two',
      'update -q two',
      'commit --amend -m amended',
      'push -r .',
      'outgoing -q',
      'hg -R ../server debugobsolete',
    ],
    'a pull hides what was rewritten on the server': [
      'push -q -B two',
      'hg -R ../server update -q two',
      'hg -R ../server commit --amend -m theirs',
      'pull',
      ...DESCRIBE,
    ],
  }),
)('%s', (_, steps) => void expectSameAsHg(box, 'pair/work', steps));

test('log of a file lists the successor of the hidden changeset that made its revision', () => {
  box.copy('pair/work', 'reworded');
  box.shoal('reworded', 'commit', '--amend', '-m', 'reworded');
  expect(box.shoal('reworded', 'log', 'a', '-T', '{desc} ')).toBe('reworded one base ');
});

test('a second successor is refused unless divergence is allowed', () => {
  box.copy('pair/work', 'twice');
  runHgSteps(box, 'twice', ['commit --amend -m first', 'update --hidden 3']);
  const { stderr } = box.tryShoal('twice', 'commit', '--amend', '-m', 'second');
  expect(stderr).toMatch(/^abort: cannot amend \w+, as that creates content-divergence with /);
});

test('a store of version 0 is read and extended', () => {
  const old = '--config format.obsstore-version=0';
  const clone = expectSameAsHg(box, 'pair/work', [
    `commit --amend -m x ${old}`,
    'hg commit --amend -m y',
    'commit --amend -m z',
    'log --hidden',
    MARKERS,
  ]);
  expect(box.read(`${clone}/.hg/store/obsstore`)[0]).toBe('\0');
});

test('a damaged store is named, and nothing changes', () => {
  box.copy('pair/work', 'damaged');
  box.shoal('damaged', 'commit', '--amend', '-m', 'amended');
  const file = box.path('damaged/.hg/store/obsstore');
  fs.truncateSync(file, fs.statSync(file).size - 3);
  const before = [fs.readFileSync(file), box.read('damaged/.hg/store/00changelog.i')];
  for (const command of [['log'], ['commit', '--amend', '-m', 'again']])
    expect(box.tryShoal('damaged', ...command)).toMatchObject({
      status: 255,
      stderr: expect.stringContaining(`${file}: the obsolescence marker at offset 1 is cut short`),
    });
  expect([fs.readFileSync(file), box.read('damaged/.hg/store/00changelog.i')]).toEqual(before);
});

test('a stream from a server that hides changesets and sends no markers leaves them out', () => {
  box.copy('pair/server', 'quiet');
  configure(box, 'quiet', 'experimental.evolution=createmarkers');
  runHgSteps(box, 'quiet', ['phase -fd 0', 'update 0', 'commit --amend -m amended']);
  box.shoal('.', 'clone', 'ssh://server/quiet', 'streamed');
  expect(box.hg('streamed', 'log', '--hidden', '-T', '{desc} ')).toBe('amended ');
});

describe('with the evolve and topic extensions', () => {
  test('each tool settles what the other rewrote, through shoal serve', () => {
    const evolve = (repo, ...args) => box.run('evolve-hg', args, { cwd: repo });
    const succeed = (repo, ...args) => expect(evolve(repo, ...args)).toMatchObject({ status: 0 });
    box.copy('pair/server', 'hub');
    for (const name of ['ours', 'theirs']) {
      box.shoal('.', 'clone', 'ssh://server/hub', name, ...SPAWNED_SHOAL_SERVER);
      configure(
        box,
        name,
        'extensions.evolve=',
        'extensions.topic=',
        'ui.remotecmd=shoal',
        'shoal.ignoredsettings=extensions.topic',
      );
    }
    succeed('ours', 'topic', 'fix');
    for (const file of ['b', 'c']) {
      box.write(`ours/${file}`, 'ours\n');
      box.shoal('ours', 'commit', '-m', file);
    }
    box.shoal('ours', 'push');
    succeed('theirs', 'pull');
    succeed('theirs', 'update', '1');
    succeed('theirs', 'amend', '-m', 'b by them');
    succeed('theirs', 'push', '-f', '-r', '.');
    box.shoal('ours', 'pull');
    expect(box.shoal('ours', 'log', '-r', 'orphan() + predecessors(tip)', '-T', '{rev} ')).toBe('2 1 3 ');
    box.shoal('ours', 'restack');
    box.shoal('ours', 'push');
    succeed('theirs', 'pull');
    expect(evolve('theirs', 'log', '-r', 'not public()', '-T', '{desc}:{topic} ').stdout).toContain(
      'b by them:fix c:fix ',
    );
    expect(evolve('theirs', 'debugobsolete').stdout).toBe(evolve('ours', 'debugobsolete').stdout);
  });
});
