import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { commitSteps, describeSameAsHg, editLine, readTree, runHgSteps, Sandbox } from './support/index.ts';
import { packedEntries } from './support/read-packs.ts';
import { configure, copyWithOwnCache, FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
let serial = 0;
let url = '';

/** The profile `team.sparse` has `app` and, through `base.sparse`, `lib` without `lib/big`. The template is at `root`. */
beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[extensions]\nrebase =\n[devel]\ndefault-date = 0 0\n`);
  url = box.initServer('mono', '--config', 'experimental.treemanifest=true');
  configure(box, 'mono', 'phases.publish=false');
  box.write('mono/team.sparse', '%include base.sparse\n[include]\napp\n*.sparse\n');
  box.write('mono/base.sparse', '[include]\nlib\n[exclude]\nlib/big\n');
  box.write('mono/other.sparse', '[include]\nfar\n');
  runHgSteps(box, 'mono', [
    '$ mkdir -p app lib/big far docs; for f in app/a app/b lib/l lib/big/x far/f far/g far/h docs/d top; do seq -f "$f%g" 9 > $f; done',
    'commit -A -m root',
    'bookmark -i root',
    ...commitSteps('left', 'root', editLine(1, 'left', 'app/a far/f far/g'), '$ echo new > far/new'),
    ...commitSteps(
      'right',
      'root',
      editLine(9, 'right', 'app/a far/f'),
      editLine(1, 'right', 'far/g'),
      '$ rm docs/d; chmod +x top',
    ),
    ...commitSteps('shifted', 'root', '$ sed -i s/app/docs/ team.sparse'),
    ...commitSteps('moved', 'root', 'move app/b far/b'),
    ...commitSteps('broken', 'root', '$ echo "re:(" >> base.sparse'),
    ...commitSteps('odd', 'root', '$ printf "/etc\\n%%include team.sparse\\n%%include gone\\n" >> base.sparse'),
  ]);
  box.shoal('.', 'clone', '-u', '0', '--enable-profile', 'team.sparse', url, 'template');
  box.trustStamps('template');
});
afterAll(() => box[Symbol.dispose]());

const INSIDE = ['app/a', 'app/b', 'base.sparse', 'lib/l', 'other.sparse', 'team.sparse'];
const filesOf = (clone) => Object.keys(readTree(box.path(clone)));
function newClone() {
  box.copy('template', `clone${++serial}`);
  return `clone${serial}`;
}
const cloneWithEmptyCache = () => copyWithOwnCache(box, 'template', `clone${++serial}`, 'remotefilelog.debug=false');

const fetched = (clone) => [...new Set(packedEntries(box.path(`${clone}-cache`)).map(({ path }) => path))].sort();
const RULES = '$ cp .hg/sparse app/rules; grep -c sparse .hg/requires > app/required || true';

test('a sparse clone fetches just its files, and stock hg opens it as it is', () => {
  box.shoal(
    '.',
    'clone',
    '-u',
    '0',
    '--enable-profile',
    'team.sparse',
    '--include',
    'far',
    '--exclude',
    'far/g',
    url,
    'fresh',
    '--config',
    `remotefilelog.cachepath=${box.path('fresh-cache')}`,
  );
  const expected = [...INSIDE, 'far/f', 'far/h'].sort();
  expect([filesOf('fresh'), fetched('fresh')]).toEqual([expected, expected]);
  expect(box.hg('fresh', 'files', ...FAILING_SSH)).toBe(`${expected.join('\n')}\n`);
});

describeSameAsHg(box, 'a sparse clone behaves as it does with hg', {
  'rules come and go': [
    'debugsparse -v -I far -X far/g -X lib',
    'debugsparse',
    'debugsparse -d lib --enable-profile other.sparse --disable-profile team.sparse',
    `debugsparse --import-rules ../template/.hg/sparse`,
    'debugsparse --clear-rules',
    RULES,
  ],
  'a reset': ['debugsparse --reset', RULES],
  'forced changes leave edits on the disk': [
    '$ echo mine >> app/a; mkdir far; echo mine > far/f',
    'debugsparse -f -X app/a',
    'debugsparse -f -I far',
  ],
  'files outside are not seen, until add --sparse': [
    '$ mkdir new; echo n > new/n; echo n > app/n; echo n > stray',
    'status',
    'status stray',
    'addremove',
    'purge --no-confirm',
    'add --sparse new/n',
    'commit -m new',
    RULES,
  ],
  'an update follows the profile of its target': ['update shifted', 'log --sparse -T {desc},', 'update -C left'],
  'a commit of a profile changes the checkout': ['$ sed -i s/app/docs/ team.sparse', 'commit -m shift'],
});

describe('a merge', () => {
  const mergedByHg = () => box.hg('mono', 'log', '-r', 'desc(merged)', '-T', '{node}');
  beforeAll(() =>
    runHgSteps(box, 'mono', [
      'update -C left',
      'bookmark -i',
      'merge -t :merge right',
      'resolve -t :other far/g',
      'commit -m merged',
    ]),
  );

  test.each([
    ['shoal', 'shoal'],
    ['shoal', 'hg'],
    ['hg', 'shoal'],
  ])('that %s begins and %s ends has what is outside for the time being', (first, second) => {
    const clone = cloneWithEmptyCache();
    box.shoal(clone, 'update', 'left');
    const { status, stdout } = box[first === 'hg' ? 'tryHg' : 'tryShoal'](clone, 'merge', '-t', ':merge', 'right');
    expect([status, stdout]).toEqual([1, expect.stringContaining('temporarily included')]);
    expect(box.read(`${clone}/far/g`)).toContain('<<<<<<<');
    box[second](clone, 'resolve', '-t', ':other', 'far/g');
    expect(box[second](clone, 'commit', '-m', 'merged')).toContain('cleaned up 4 temporarily added file(s)');
    expect(box.shoal(clone, 'log', '-r', '.', '-T', '{node}')).toBe(mergedByHg());
    expect(filesOf(clone).filter((name) => !name.endsWith('.orig'))).toEqual(INSIDE);
    if (first === 'shoal' && second === 'shoal')
      expect(fetched(clone).filter((path) => /^(lib\/big|docs|far\/(h|new))/.test(path))).toEqual([]);
  });

  test('does not write over an untracked file outside', () => {
    const clone = newClone();
    box.shoal(clone, 'update', 'left');
    for (const file of ['far/f', 'docs/d', 'top']) box.write(`${clone}/${file}`, 'mine');
    const before = readTree(box.path(clone));
    expect(box.tryShoal(clone, 'merge', 'right').stderr).toMatch(
      /^docs\/d: untracked.*\nfar\/f: untracked.*\ntop: untracked.*\nabort/,
    );
    expect(readTree(box.path(clone))).toEqual(before);
  });

  test('in a rebase, and one that is given up, leave nothing outside', () => {
    const clone = newClone();
    expect(box.tryShoal(clone, 'rebase', '--keep', '-r', 'right', '-d', 'left', '-t', ':merge').status).toBe(1);
    box.shoal(clone, 'rebase', '--abort');
    box.tryShoal(clone, 'rebase', '--keep', '-r', 'right', '-d', 'left', '-t', ':merge');
    box.shoal(clone, 'resolve', '-t', ':other', 'far/g');
    box.shoal(clone, 'rebase', '--continue');
    expect(filesOf(clone).filter((name) => !name.endsWith('.orig'))).toEqual(INSIDE);
    expect(box.shoal(clone, 'diff', '--git', '-r', '0', '-r', 'tip')).toBe(
      box.hg('mono', 'diff', '--git', '-r', '0', '-r', mergedByHg()),
    );
  });
});

describe('uncommitted work outside the rules is kept', () => {
  test('when an update drops its folder, or renames its file to outside', () => {
    const clone = newClone();
    box.write(`${clone}/app/b`, 'mine\n');
    expect(box.shoal(clone, 'update', 'shifted')).toContain('temporarily included 1 file(s)');
    expect([box.shoal(clone, 'status'), filesOf(clone).includes('app/a')]).toEqual(['M app/b\n', false]);
    box.shoal(clone, 'update', '--merge', 'moved');
    expect([box.shoal(clone, 'status'), box.read(`${clone}/far/b`)]).toEqual(['M far/b\n', 'mine\n']);
    box.shoal(clone, 'shelve');
    expect(filesOf(clone)).toEqual(INSIDE.filter((name) => name !== 'app/b'));
    box.shoal(clone, 'unshelve');
    expect([box.hg(clone, 'status'), box.read(`${clone}/far/b`)]).toEqual(['M far/b\n', 'mine\n']);
  });

  test('when an unshelve is given up', () => {
    const clone = newClone();
    box.write(`${clone}/app/a`, 'shelved\n');
    box.shoal(clone, 'shelve');
    for (const file of ['app/a', 'lib/l']) box.write(`${clone}/${file}`, 'pending\n');
    box.write(`${clone}/base.sparse`, '[include]\ndocs\n');
    expect(box.tryShoal(clone, 'unshelve', '-t', ':fail').status).toBe(1);
    box.shoal(clone, 'unshelve', '--abort');
    expect([box.shoal(clone, 'status'), box.read(`${clone}/lib/l`)]).toEqual([
      'M app/a\nM base.sparse\nM lib/l\n',
      'pending\n',
    ]);
  });
});

test('update, revert, import, prefetch and gc keep to the rules', () => {
  const clone = cloneWithEmptyCache();
  box.write('change.patch', box.hg('mono', 'export', '--git', 'moved'));
  box.shoal(clone, 'update', 'left');
  box.shoal(clone, 'revert', '--all', '-r', 'right');
  box.shoal(clone, 'update', '-C', 'right');
  box.shoal(clone, 'prefetch', '-r', 'root::(left + right + shifted)');
  expect(fetched(clone)).toEqual([...INSIDE, 'docs/d'].sort());
  box.shoal(clone, 'update', '-C', 'shifted', ...FAILING_SSH);
  box.shoal(clone, 'update', '-C', 'root', ...FAILING_SSH);
  box.shoal(clone, 'import', '../change.patch');
  expect([box.shoal(clone, 'status'), filesOf(clone)]).toEqual(['', INSIDE.filter((name) => name !== 'app/b')]);

  box.shoal(clone, 'cat', '-r', '0', 'top');
  box.shoal(clone, 'phase', '--public', 'all()');
  box.tryShoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1');
  // The operation log has the edits that were thrown away at `left`, and keeps that changeset's files until it expires.
  expect(fetched(clone)).toEqual(INSIDE);
  box.shoal(clone, 'bookmark', 'last', '--config', 'shoal.oplogdays=0');
  box.tryShoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1');
  expect(fetched(clone)).toEqual(INSIDE.filter((name) => name !== 'app/b'));
});

test('--refresh follows rules that were edited by hand, and takes back a file that is there unchanged', () => {
  const clone = newClone();
  box.write(`${clone}/.hg/sparse`, '[include]\r\nfar\r\n');
  box.write(`${clone}/far/f`, box.hg('mono', 'cat', '-r', '0', 'far/f'));
  box.shoal(clone, 'sparse', '--refresh');
  expect([filesOf(clone), box.hg(clone, 'status')]).toEqual([['far/f', 'far/g', 'far/h'], '']);
});

test('--why, --list-profiles and --dry-run explain, and change nothing', () => {
  const why = ['app/a', 'lib/big/x', 'top', '.hgtags', 'lib'].flatMap((path) => ['--why', path]);
  expect(box.shoal('template', 'sparse', ...why)).toBe(`app/a: included by 'app' (team.sparse:3)
lib/big/x: excluded by 'lib/big' (base.sparse:4)
top: excluded, as no rule includes it
.hgtags: included by '.hg*' (built in)
lib: partly included; ask about a path in it
`);
  expect(box.shoal('template', 'sparse', '--list-profiles')).toBe('~ base.sparse\n  other.sparse\n* team.sparse\n');
  expect(box.shoal('template/lib', 'sparse', '-n', '-I', '../far', '-X', 'l', ...FAILING_SSH)).toBe(
    'would add 3 files and remove 1 file\n',
  );
  expect(JSON.parse(box.shoal('template', 'sparse', '-Tjson'))).toEqual([{ type: 'profile', text: 'team.sparse' }]);
  expect(filesOf('template')).toEqual(INSIDE);
});

describe('bad input', () => {
  test.each([
    [['sparse', '-X', 'app'], "pending changes to 'app/a'\nabort: could not update sparseness due to pending changes"],
    [['sparse', '-I', 'docs'], "pending changes to 'docs/d'\nabort: cannot change sparseness due to pending changes"],
    [['sparse', '-I', 'far', '-X', 'lib', ...FAILING_SSH], 'abort: cannot fetch'],
    [['sparse', '-I', '/app'], 'abort: paths cannot be absolute: /app'],
    [['sparse', '-I', 're:('], 'abort: --include: invalid pattern (re): ('],
    [['sparse', '-I', 'a\n[exclude]'], 'cannot be written as a sparse rule'],
    [['sparse', '-I', 'far', '--refresh'], 'abort: too many flags specified'],
    [['sparse', '--import-rules', 'app/b'], 'app/b:1: sparse config entry outside of section'],
    [['update', 'broken'], 'abort: base.sparse:5: invalid pattern (re): ('],
    [['commit', '-m', 'x'], 'abort: team.sparse:1: sparse config entry outside of section: oops'],
    [['add', 'docs/d'], "abort: cannot add 'docs/d' - it is outside the sparse checkout"],
    [['move', 'app/b', 'far/b'], "abort: cannot add 'far/b' - it is outside the sparse checkout"],
    [['revert', '-r', 'left', 'far/f'], "abort: cannot add 'far/f' - it is outside the sparse checkout"],
  ])('%j changes nothing', (args, message) => {
    const clone = message.includes('cannot fetch') ? cloneWithEmptyCache() : newClone();
    for (const file of ['app/a', 'docs/d', 'team.sparse']) box.write(`${clone}/${file}`, 'oops\n');
    const state = () => [readTree(box.path(clone)), box.read(`${clone}/.hg/sparse`), box.read(`${clone}/.hg/dirstate`)];
    const before = state();
    expect(box.tryShoal(clone, ...args)).toMatchObject({ status: 255, stderr: expect.stringContaining(message) });
    expect(state()).toEqual(before);
  });

  test('what hg passes over is named with its place', () => {
    const clone = newClone();
    const odd = box.shoal(clone, 'log', '-r', 'odd', '-T', '{node|short}');
    expect(
      box.tryShoal(clone, 'update', 'odd').stderr,
    ).toBe(`warning: base.sparse:5: sparse profile cannot use paths starting with /, ignoring /etc
warning: base.sparse:6: sparse profile 'team.sparse' includes itself - ignoring it
warning: sparse profile 'gone' not found in rev ${odd} - ignoring it
`);
    expect(filesOf(clone)).toEqual(INSIDE);
  });

  test('a clone with a bad pattern leaves nothing, and a reset mends unreadable rules', () => {
    expect(box.tryShoal('.', 'clone', '--include', 're:(', url, 'never').status).toBe(255);
    expect(fs.existsSync(box.path('never'))).toBe(false);
    const clone = newClone();
    box.write(`${clone}/.hg/sparse`, 'nonsense\n');
    expect(box.tryShoal(clone, 'status').stderr).toContain('.hg/sparse:1: ');
    box.shoal(clone, 'sparse', '--reset');
    expect(filesOf(clone)).toContain('far/f');
  });
});
