import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { readTree, Sandbox } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

let url;
let serial = 0;
function newClone(...settings) {
  const name = `clone${++serial}`;
  box.copy('template', name);
  configure(box, name, ...settings);
  return name;
}

/** The command must name `what`, and leave the files and the history as they were. */
function expectRefused(clone, command, what) {
  const look = () => [
    readTree(box.path(clone)),
    readTree(box.path(clone, '.hg/store')),
    fs.existsSync(box.path(clone, '.hg/updatestate')),
  ];
  const before = look();
  expect(box.tryShoal(clone, ...command)).toMatchObject({ status: 255, stderr: expect.stringContaining(what) });
  expect(look()).toEqual(before);
}

beforeAll(() => {
  url = box.initServer('mono');
  box.commit('mono', 'plain', { a: 'a\n', README: 'upper\n' });
  const branches = {
    sub: { '.hgsub': 'lib = lib\n' },
    large: { '.hglf/big': `${'0'.repeat(40)}\n` },
    eol: { '.hgeol': '[patterns]\n** = CRLF\n' },
    file: { readme: 'lower\n' },
    folder: { 'readme/file': 'inside\n' },
    accent: { 'caf\u00e9': 'one\n', 'cafe\u0301': 'two\n' },
    renamed: { README: null, readme: 'upper\n' },
  };
  for (const [name, files] of Object.entries(branches)) {
    box.hg('mono', 'update', '0');
    if (name === 'sub') box.hg('mono', 'init', 'lib');
    box.hg('mono', 'branch', name);
    box.commit('mono', name, { a: `${name}\n`, ...files });
    fs.rmSync(box.path('mono/lib'), { recursive: true, force: true });
    box.hg('mono', 'update', '--clean', '0');
    fs.rmSync(box.path('mono/lib'), { recursive: true, force: true });
  }
  box.shoal('.', 'clone', '-u0', url, 'template');
});

test.each([
  ['sub', [], 'subrepositories'],
  ['large', [], 'largefiles'],
  ['eol', ['extensions.eol='], 'the eol extension'],
])('a checkout of the branch %s is refused by name', (branch, settings, what) => {
  expectRefused(newClone(...settings), ['update', branch], `shoal does not support ${what}`);
});

test.each([
  ['sub', 'subrepositories'],
  ['large', 'largefiles'],
])('a clone of the branch %s keeps its history, and says how to get the files', (branch, what) => {
  const clone = `clone${++serial}`;
  const node = box.hg('mono', 'log', '-r', branch, '-T', '{node|short}');
  const { status, stderr } = box.tryShoal('.', 'clone', '-u', branch, url, clone);
  expect(status).toBe(255);
  expect(stderr).toContain(`shoal does not support ${what}`);
  expect(stderr).toContain(`(the clone has its history but no files; run 'hg update ${node}' in it)`);
  expect(fs.readdirSync(box.path(clone))).toEqual(['.hg']);
  expect(box.shoal(clone, 'log', '-r', branch, '-T', '{node|short}')).toBe(node);
});

test.each([
  ['the eol extension', ['extensions.eol='], '.hgeol'],
  ['the keyword extension', ['extensions.keyword=', 'keyword.**=']],
  ['the filters in [encode]', ['encode.**=tr a b']],
])('no command runs with %s', (what, settings, file) => {
  const clone = newClone(...settings);
  if (file) box.write(`${clone}/${file}`, '\x01');
  box.write(`${clone}/a`, 'edited\n');
  for (const command of [['status'], ['commit', '-m', 'no'], ['pull']])
    expectRefused(clone, command, `shoal does not support ${what}`);
});

test('an extension that is on but has nothing to do is no obstacle', () => {
  expect(
    box.shoal(newClone('extensions.eol=', 'extensions.keyword=', 'extensions.largefiles='), 'update', 'file'),
  ).toContain('2 files updated');
});

test.each(['exp-changelog-v2', 'largefiles'])('the requirement %s is left to hg', (requirement) => {
  const clone = newClone();
  fs.appendFileSync(box.path(clone, '.hg/requires'), `${requirement}\n`);
  expectRefused(clone, ['update', 'file'], `unknown to shoal: ${requirement}\n(use hg in this clone)`);
});

describe('where case is folded', () => {
  /** shoal asks whether `.HG` is `.hg`, and with this link it is. */
  const foldingClone = () => {
    const clone = newClone();
    if (!fs.existsSync(box.path(clone, '.HG'))) fs.symlinkSync('.hg', box.path(clone, '.HG'));
    return clone;
  };

  test.each(['file', 'folder', 'accent'])(
    'names that collide (%s) are refused before anything is written',
    (branch) => {
      expectRefused(foldingClone(), ['update', branch], 'case-folding collision between');
    },
  );

  test('a file may change its case, and a sparse checkout may leave one of two out', () => {
    box.shoal(foldingClone(), 'update', 'renamed');
    const clone = foldingClone();
    box.shoal(clone, 'sparse', '--exclude', 'readme');
    box.shoal(clone, 'update', 'file');
    expectRefused(clone, ['sparse', '--reset'], 'case-folding collision between readme and README');
  });
});
