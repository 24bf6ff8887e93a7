import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { commitSteps, describeSameAsHg, editLine, runHgSteps, Sandbox } from './support/index.ts';
import { emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/**
 *     root - main               public. The server also has `ahead`, on top of main
 *        \-- one - two - three  two clashes with main, and three names one by its hash
 *        |     \-- side - join  join merges in outer, and side is secret
 *        \-- outer
 *        \-- echo               does what main did
 */
beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[extensions]\nrebase =\n`);
  const url = box.initServer('server');
  runHgSteps(box, 'server', [
    ...commitSteps('root', 'null', '$ for f in a b c d e; do seq -f "$f%g" 9 > $f; done'),
    ...commitSteps('main', 'root', editLine(1, 'main', 'a b'), 'move c moved', '$ echo new > new'),
    'bookmark -d main',
  ]);
  box.shoal('.', 'clone', url, 'template');
  runHgSteps(box, 'server', [editLine(3, 'ahead', 'd'), 'commit -d "0 0" -m ahead']);
  runHgSteps(box, 'template', [
    'tag --local main',
    ...commitSteps('one', 'root', editLine(9, 'one', 'a c'), 'copy d copy', '$ chmod +x e'),
    ...commitSteps('two', 'one', editLine(1, 'two', 'b'), 'move a renamed'),
    '$ echo three > three; echo "after $(hg log -r one -T "{node|short}")" > .hg/message',
    'commit -A -u other -d "5 -3600" -l .hg/message',
    'bookmark -i three',
    ...commitSteps('outer', 'root', '$ echo outer > outer'),
    ...commitSteps('side', 'one', '$ rm e'),
    ...commitSteps('join', 'side', 'merge outer'),
    'phase --force --secret side',
    ...commitSteps('echo', 'root', editLine(1, 'main', 'b')),
    'update three',
  ]);
});

const ALL = 'rebase -s one -d main';

describeSameAsHg(box, 'rebase does what hg does', {
  'with a tool, over renames and a merge': [`${ALL} -t :other`],
  'after a conflict': [ALL, 'rebase -c', 'update main', '$ echo mine > b', 'resolve -m', 'rebase --continue'],
  'when hg goes on': [ALL, 'hg resolve -a -t :local', 'hg rebase --continue'],
  'when hg began': [`hg ${ALL}`, 'resolve -a -t :union', 'rebase --continue'],
  'when it is aborted': [ALL, 'rebase --abort', 'rebase --abort'],
  'when it stops': ['rebase -b . -d main'],
  'with --keep, and a gap': ['rebase --keep -r one -r three -d main'],
  'when nothing is left of a changeset': ['update -q echo', 'rebase -r "outer + echo" -k -d main', 'rebase -d main'],
  'with both sides of a merge': ['rebase -b join -d echo -t :other', 'rebase -r join -d three'],
  'when it cannot start': [
    'rebase',
    'rebase -d .',
    'rebase -s two -d one',
    'rebase -s one -d two',
    'rebase -r one -d main',
    'rebase -s main -d outer',
    '$ rm b',
    'rebase -d main',
  ],
  'after a hook refuses a commit': [
    'hg rebase -r echo -d outer --config hooks.precommit=false',
    'rebase --continue --config hooks.pretxncommit=false',
    'rebase --continue',
  ],
  'after a pull': ['update -q -r "max(three)"', 'bookmark -i', 'pull --rebase -t :other'],
  'after a pull with nothing local': ['update -q main', 'pull --rebase'],
});

test('a whole rebase from an empty cache takes one fetch', () => {
  box.copy('template', 'count');
  box.trustStamps('count');
  const flags = [...emptyCacheFlags(box), ...REPORT_FETCHES];
  const { status, stderr } = box.tryShoal('count', ...ALL.split(' '), '-t', ':other', ...flags);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^8 files fetched over 1 fetches/)]);
});

test('a rebase that stopped before its merge does not drop the changeset', () => {
  box.copy('template', 'early');
  const stop = ['--config', 'hooks.preupdate=test -z "$HG_PARENT2"'];
  expect(box.tryShoal('early', 'rebase', '-r', 'three', '-d', 'main', ...stop).status).toBe(255);
  box.shoal('early', 'rebase', '--continue');
  expect(box.shoal('early', 'status', '--rev', 'main')).toBe('A three\n');
});

test('an untracked file that the destination has too stops the rebase, and is not written over', () => {
  box.copy('template', 'blocked');
  box.write('blocked/new', 'mine\n');
  expect(box.tryShoal('blocked', 'rebase', '-r', 'three', '-d', 'main').stderr).toContain(
    'new: untracked file differs',
  );
  box.shoal('blocked', 'rebase', '--abort');
  expect(box.read('blocked/new')).toBe('mine\n');
});

test('a rebase that cannot move the working copy at its end says how to go on', () => {
  box.initServer('late');
  box.commit('late', 'root', { a: 'a\n' });
  box.commit('late', 'theirs', { new: 'theirs\n' });
  box.shoal('late', 'update', '0');
  box.commit('late', 'ours', { b: 'b\n' });
  box.write('late/new', 'mine\n');
  expect(box.tryShoal('late', 'rebase', '-d1').stderr).toContain("use 'shoal rebase --continue'");
  fs.rmSync(box.path('late/new'));
  box.shoal('late', 'rebase', '--continue');
  expect(box.shoal('late', 'log', '-r::.', '-T{desc} ')).toBe('root theirs ours ');
});
