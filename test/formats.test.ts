/** The optional formats of a repository, each written by one tool and read by the other. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expectSameAsHg, hgArguments, hgBatch, LINES, runHgSteps, Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
const flagsFor = (...settings) => settings.map((setting) => `--config=format.${setting}`);
const listed = (folder, pattern) => fs.readdirSync(box.path(folder)).filter((name) => pattern.test(name));
const requirementsOf = (repo) =>
  ['requires', 'store/requires'].map(
    (name) => fs.existsSync(box.path(repo, '.hg', name)) && box.read(`${repo}/.hg/${name}`),
  );
const ALL = [
  'use-dirstate-v2',
  'use-dirstate-tracked-hint',
  'use-persistent-nodemap',
  'bookmarks-in-store',
  'use-internal-phase',
  'exp-archived-phase',
].map((name) => `${name}=yes`);

beforeAll(() => {
  const settings =
    '[extensions]\nrebase =\n[devel]\ndefault-date = 0 0\n[storage]\ndirstate-v2.slow-path = allow\nrevlog.persistent-nodemap.slow-path = allow\n';
  box.write('home/.hgrc', box.read('home/.hgrc') + settings);
  box.initServer('mono');
  box.commit('mono', 'one', { a: LINES, 'dir/b': 'b\n', 'dir/sub/c': 'c\n', 'dir.d': 'd\n' });
  box.shoal('.', 'clone', 'ssh://server/mono', 'modern', ...flagsFor(...ALL));
});

test.each([
  [ALL],
  [['use-share-safe=no', 'dotencode=no', 'sparse-revlog=no']],
  [['usefncache=no', 'usegeneraldelta=no', 'revlog-compression=zlib']],
])('init makes what hg makes with %j', (settings) => {
  box.hg('.', 'init', `hg-${settings[0]}`, ...flagsFor(...settings));
  box.shoal('.', 'init', settings[0], ...flagsFor(...settings));
  expect(requirementsOf(settings[0])).toEqual(requirementsOf(`hg-${settings[0]}`));
  box.write(`${settings[0]}/.File`, 'x');
  box.shoal(settings[0], 'commit', '-Am', 'one');
  expect(box.hg(settings[0], 'verify', '-q')).toBe('');
});

test('with every format on, each tool takes up where the other stopped', () => {
  const clone = expectSameAsHg(box, 'modern', [
    'bookmark work',
    'move dir/sub/c c',
    '$ rm a; mkdir a; echo 1 > a/new; chmod +x dir/b; ln -s c link',
    'hg addremove -q',
    'hg status -C',
    'commit -m two',
    'hg rollback',
    'status -C',
    'commit -m two',
    '$ echo more >> c',
    'shelve -q',
    'hg log --hidden -T "{rev} {phase} {bookmarks}\\n"',
    '$ echo other >> dir/b',
    'hg unshelve -q',
    'hg shelve -q',
    '$ echo again >> dir.d',
    'unshelve -q',
    'log -T "{rev} {phase} {bookmarks}\\n"',
    'commit --amend -m three --config experimental.cleanup-as-archived=yes -q',
    'log --hidden -r "desc(two) and not user(shelve)" -T "{phase}\\n"',
    'forget -q dir',
    'hg status',
    'hg debugcheckstate',
  ]);
  expect(box.read(`${clone}/.hg/store/bookmarks`)).toContain(' work\n');
});

describe('dirstate-v2', () => {
  test('the hint changes with the set of tracked files, and only then', () => {
    box.copy('modern', 'hint');
    const hint = () => box.read('hint/.hg/dirstate-tracked-hint');
    const first = hint();
    box.write('hint/a', 'edited\n');
    box.shoal('hint', 'commit', '-m', 'edit');
    expect(hint()).toBe(first);
    expect(listed('hint/.hg', /^dirstate\./)).toHaveLength(1);
    box.shoal('hint', 'remove', 'a');
    expect(hint()).toMatch(/^1\n[0-9a-f]{32}\n$/);
    expect(hint()).not.toBe(first);
  });

  test.each([
    ['cut short', (file) => fs.truncateSync(file, 50)],
    ['gone', (file) => fs.rmSync(file)],
  ])('a data file that is %s is named', (name, damage) => {
    box.copy('modern', name);
    const [data] = listed(`${name}/.hg`, /^dirstate\./);
    damage(box.path(name, '.hg', data));
    const docket = box.read(`${name}/.hg/dirstate`);
    expect(box.tryShoal(name, 'remove', 'a')).toMatchObject({ status: 255, stderr: expect.stringContaining(data) });
    expect([box.read(`${name}/.hg/dirstate`), box.read(`${name}/a`)]).toEqual([docket, LINES]);
  });
});

test('a nodemap follows commits, strips and pushes, and is rebuilt when damaged', () => {
  box.initServer('big', ...flagsFor('use-persistent-nodemap=yes'));
  runHgSteps(box, 'big', ['debugbuilddag +4000']);
  box.shoal('.', 'clone', 'ssh://server/big', 'mapped', ...flagsFor('use-persistent-nodemap=yes'));
  const expectCurrent = (repo) => {
    const [check, metadata, tip] = hgBatch(
      box,
      ['debugnodemap --check', 'debugnodemap --metadata', 'id -i --debug -r tip'].map((line) =>
        hgArguments(repo, line),
      ),
    );
    expect(check).toMatchObject({ status: 0, stderr: '' });
    expect(metadata.stdout).toContain(`tip-node: ${tip.stdout.trim().split('\n').at(-1)}`);
    expect(listed(`${repo}/.hg/store`, /^00changelog-.*\.nd$/)).toHaveLength(1);
  };
  expectCurrent('mapped');
  box.write('mapped/a', 'a\n');
  box.shoal('mapped', 'commit', '-Am', 'one');
  expectCurrent('mapped');
  box.shoal('mapped', 'commit', '--amend', '-m', 'two');
  const data = box.path('mapped/.hg/store', listed('mapped/.hg/store', /\.nd$/)[0]);
  fs.writeFileSync(data, fs.readFileSync(data).fill(0xff, 0, 640));
  box.shoal('mapped', 'verify');
  expectCurrent('mapped');
  box.shoal('mapped', 'push', box.path('big'));
  expectCurrent('big');
});
