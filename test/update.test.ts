import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expectSameAsHg, hg7Differs, makeAwkwardRepo, readTree, Sandbox } from './support/index.ts';

const box = new Sandbox();
let serial = 0;

beforeAll(() => {
  const url = box.initServer('small');
  box.commit('small', 'zero', { changed: 'a\n', removed: 'b\n', mode: 'c\n', kept: 'k\n', 'dir/file': 'd\n' });
  fs.chmodSync(box.path('small/mode'), 0o755);
  box.commit('small', 'one', { changed: 'A\n', removed: null, added: 'n\n', dir: null, 'new/file': 'e\n' });
  box.hg('small', 'bookmark', '--inactive', 'mark');
  box.hg('small', 'update', '0');
  box.hg('small', 'branch', 'side');
  box.commit('small', 'two', { side: 's\n' });
  box.commit('small', 'three', {}, '--close-branch');
  box.hg('small', 'update', '0');
  box.commit('small', 'four', { other: 'o\n' });
  box.shoal('.', 'clone', '-u', '0', url, 'template');
  box.shoal('template', 'prefetch', '-r', 'all()');
});
afterAll(() => box[Symbol.dispose]());

/** A fresh clone at revision 0, after some shell commands. */
function prepared(script) {
  const name = `case${serial++}`;
  box.copy('template', name);
  expect(box.run('sh', ['-ec', script], { cwd: name })).toMatchObject({ status: 0 });
  return name;
}

function stateOf(name) {
  const file = (path) => (fs.existsSync(box.path(name, path)) ? box.read(`${name}/${path}`).trim() : undefined);
  return {
    tree: readTree(box.path(name)),
    status: box.hg(name, 'status', '--all'),
    parents: fs.readFileSync(box.path(name, '.hg/dirstate')).toString('hex', 0, 40),
    branch: file('.hg/branch') ?? 'default',
    bookmarks: [file('.hg/bookmarks'), file('.hg/bookmarks.current')],
    leftovers: ['updatestate', 'wlock'].filter((entry) => fs.readdirSync(box.path(name, '.hg')).includes(entry)),
  };
}

describe('update does what hg does', () => {
  // Each row is the steps to take in a clone at revision 0. A step that starts with `$ ` is shell text.
  const rows = [
    ['update -v 1'],
    ['update'],
    ['update null'],
    ['update .'],
    ['update mark'],
    ['update -r -1'],
    ['update nosuch'],
    ['update -C -c 1'],
    ['update -r 1 2'],
    ['update none()'],
    ['update 1+'],
    ['$ hg up -q 2', 'update'],
    ['$ hg up -q mark', 'update 0'],
    ['$ hg bookmark here', 'update'],
    ['$ hg bookmark here; hg bookmark -f -r 1 here; printf here > .hg/bookmarks.current', 'update'],
    ['$ echo edit >> kept; echo edit >> mode', 'update 1'],
    ['$ echo A > changed; echo n > added', 'update 1'],
    ['$ echo n > added; hg add added; hg forget removed', 'update 1'],
    ['$ rm kept removed mode', 'update 1'],
    ['$ hg remove removed kept; echo z > z; hg add z; rm z', 'update 1'],
    ['$ hg copy removed copy; mkdir added; echo u > dir/untracked', 'update 1'],
    ['$ echo b > changed; echo edit >> removed; echo other > added; hg add added', 'update 1'],
    ['$ hg copy changed copy; rm changed', 'update 1'],
    ['$ touch changed removed', 'update -c 1'],
    ['$ rm kept', 'update -c 1'],
    ['$ hg up -q 1; echo edit >> kept', 'update 2'],
    ['$ hg up -q 1; echo edit >> kept', 'update --no-check 2'],
    ['$ hg up -q 1; hg branch -q named', 'update 2'],
    ['$ echo b > changed; echo z > z; hg add z; rm kept; echo other > added; hg forget removed', 'update -C 1'],
    ['$ echo b > changed; chmod +x kept; hg branch -q named', 'update -C .'],
    ['$ hg up -q 1; hg merge -q 4', 'update 4'],
    ['$ hg up -q 1; hg merge -q 4', 'update -C 1'],
  ];
  test.each(rows.map((steps) => [steps.join('; '), steps]))('%s', (_, steps) => {
    expectSameAsHg(box, 'template', steps);
  });

  test('an untracked file that differs stops it', () => {
    const unmark = hg7Differs('it marks an update that it refused as interrupted') ? ['$ rm -f .hg/updatestate'] : [];
    expectSameAsHg(box, 'template', ['$ echo other > added', 'update 1', ...unmark]);
  });
});

describe('update refuses, and changes nothing', () => {
  test.each([
    ['mkdir added; echo mine > added/notes', "abort: untracked file 'added/notes' is in the way of 'added'\n"],
    ['echo mine > new', "abort: untracked file 'new' is in the way of 'new/file'\n"],
    ['ln -s dir new', "abort: path 'new/file' traverses symbolic link 'new'\n"],
    ['hg init new', "abort: path 'new/file' is inside nested repo 'new'\n"],
    ['touch .hg/rebasestate', 'abort: rebase in progress\n'],
  ])('after `%s`', (script, message) => {
    const name = prepared(script);
    const before = [readTree(box.path(name)), fs.readFileSync(box.path(name, '.hg/dirstate'))];
    const { status, stderr } = box.tryShoal(name, 'update', '1');
    expect([status, stderr.replace(/^\(.*\)\n/m, '')]).toEqual([255, message]);
    expect([readTree(box.path(name)), fs.readFileSync(box.path(name, '.hg/dirstate'))]).toEqual(before);
  });
});

test('a tracked folder that became a link is not followed when its files are removed', () => {
  box.write('outside/file', 'd\n');
  const name = prepared('rm -r dir; ln -s ../outside dir');
  box.shoal(name, 'update', '-C', '1');
  expect(box.read('outside/file')).toBe('d\n');
});

test('an update that was killed is finished by the next, wherever that goes', () => {
  const halfway = `rm removed; printf A > changed; : > added; hg log -r 1 -T '{node}' > .hg/updatestate; echo edit >> kept`;
  for (const rev of ['1', '0', '4']) {
    const [name, expected] = [prepared(halfway), prepared(`echo edit >> kept; hg up -q ${rev}`)];
    box.shoal(name, 'update', rev);
    expect(stateOf(name)).toEqual(stateOf(expected));
  }
});

test('an edit made after an interrupted update is not taken for its leftover', () => {
  const name = prepared(`echo mine > changed; hg log -r 1 -T '{node}' > .hg/updatestate`);
  expect(box.tryShoal(name, 'update', '1').stderr).toContain('conflicts while merging changed');
  expect(box.read(`${name}/changed.orig`)).toBe('mine\n');
});

test('every step through awkward history gives the files and the counts that hg gives', () => {
  box.shoal('.', 'clone', '-U', makeAwkwardRepo(box), 'walker');
  box.hg('mono', 'update', 'null');
  for (const rev of ['0', '5', '6', '1', '7', '8', '6', '3', 'null']) {
    expect(box.shoal('walker', 'update', rev)).toBe(box.hg('mono', 'update', rev));
    expect(readTree(box.path('walker'))).toEqual(readTree(box.path('mono')));
    expect(box.hg('walker', 'status')).toBe('');
  }
});
