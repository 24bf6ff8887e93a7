/** Working copies on a file system that folds case or Unicode form. */
import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { foldNames } from './support/fold-names.ts';
import { hgArguments, hgBatch, Sandbox, words } from './support/index.ts';
import { runStep } from './support/steps.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

const [COMPOSED, DECOMPOSED] = ['caf\u00e9', 'cafe\u0301'];
let serial = 0;

beforeAll(() => {
  box.hg('.', 'init', 'template');
  fs.appendFileSync(box.hgrc, '[devel]\ndefault-date = 0 0\n');
  box.commit('template', 'base', { Readme: '1\n2\n3\n4\n', 'src/a.c': 'a\n', 'src/b.c': 'b\n', [COMPOSED]: 'c\n' });
});

/** Takes steps in a new clone. Shell text, after `$ `, sees the names as they really are. */
async function session(steps, folds = 'case', name = `clone${++serial}`) {
  if (!fs.existsSync(box.path(name))) box.copy('template', name);
  let output = '';
  for (const step of steps) {
    const { status, stdout, stderr } = step.startsWith('$ ')
      ? runStep(box, name, step)
      : await folded(name, folds, step);
    output += `${stdout}${stderr}${status === 0 ? '' : `[${status}]\n`}`;
  }
  return output;
}

/** The command runs in this thread, whose `node:fs` folds names meanwhile. */
async function folded(name, folds, line) {
  using _folding = foldNames(box.path(name), folds);
  return await box.startShoalHere(name, ...words(line)).ended;
}

const RENAME = ['rename Readme README', '$ echo 5 >> README'];
const RENAMED = 'A README\n  Readme\nR Readme\n';
const LIST = '$ echo [Rr]* [Ss]*';

test('undo and redo follow a file and a folder to their other spelling', async () => {
  const renames = ['rename Readme README', '$ mv src SRC', 'rename --after -q src SRC'];
  const steps = [...renames, 'commit -m renamed', 'update -q 0', 'undo -q', LIST, 'status', 'redo -q', LIST, 'status'];
  expect(await session(steps)).toBe('README SRC\nReadme src\n');
});

test('folders that differ only in case come together, and purge keeps their files', async () => {
  box.hg('.', 'init', 'two');
  box.commit('two', 'both', { 'Docs/one': '1\n', 'docs/two': '2\n' });
  box.hg('two', 'update', 'null');
  const steps = [
    'update -q',
    'status',
    '$ echo more | tee -a Docs/one Docs/two > Docs/new',
    'purge --no-confirm',
    'status',
  ];
  expect(await session([...steps, '$ cat Docs/*'], 'case', 'two')).toBe('M Docs/one\nM docs/two\n1\nmore\n2\nmore\n');
});

test.each([
  ['a file', 'case', 'mv Readme README', 'README', 'Readme'],
  ['a folder', 'case', 'mv src SRC', 'SRC/a.c', 'src/a.c'],
  ['an accent', 'case', `mv ${COMPOSED} ${DECOMPOSED}`, DECOMPOSED, COMPOSED],
  ['an accent', 'form', `mv ${COMPOSED} ${DECOMPOSED}`, DECOMPOSED, COMPOSED],
])(
  '%s that the disk spells otherwise is still tracked, where %s is folded',
  async (_, folds, move, onDisk, tracked) => {
    const steps = [
      `$ ${move}; echo more >> ${onDisk}`,
      'addremove',
      'purge --all --no-confirm',
      'status',
      `status ${onDisk}`,
    ];
    expect(await session([...steps, `commit -m edit ${onDisk}`, 'status', 'log -r . -T {files}'], folds)).toBe(
      `M ${tracked}\nM ${tracked}\n${tracked}`,
    );
  },
);

test('where nothing is folded, other spellings are other files', () => {
  box.copy('template', 'plain');
  for (const name of ['README', DECOMPOSED]) fs.linkSync(box.path('plain/Readme'), box.path('plain', name));
  const steps = ['status', 'status README', `status ${DECOMPOSED}`, 'add readme'];
  expect(steps.map((step) => box.tryShoal('plain', ...words(step)).stdout)).toEqual(
    hgBatch(
      box,
      steps.map((step) => hgArguments('plain', step)),
    ).map(({ stdout }) => stdout),
  );
});

test.each([
  ['status glob:SRC/*.c -X SRC/B.C', ['$ echo more | tee -a src/a.c >> src/b.c'], 'M src/a.c\n'],
  ['add SRC/NEW -v', ['$ touch src/New'], 'adding src/New\n'],
  ['add README', [], 'Readme already tracked!\n'],
  ['forget README -v', [], 'removing Readme\n'],
  ['remove README -v', [], 'removing Readme\n'],
  ['revert README -v', ['$ rm Readme'], 'reverting Readme\n'],
  ['revert README -v', ['remove Readme'], 'undeleting Readme\n'],
  ['copy README SRC/copy -v', [], 'copying Readme to src/copy\n'],
  ['rename SRC lib', [], 'moving src/a.c to lib/a.c\nmoving src/b.c to lib/b.c\n'],
  ['rename -f src/a.c readme -v', [], 'moving src/a.c to Readme\n'],
  ['copy -f Readme README', [], "README: can't copy - same file\n[1]\n"],
  ['cat README', [], expect.stringMatching(/^README: no such file in rev/)],
])('a typed name is matched to the dirstate: %s', async (line, before, output) => {
  expect(await session([...before, line])).toEqual(output);
});

test.each([
  ['is recorded', [...RENAME, 'add', 'purge --no-confirm', 'status -C', LIST], `${RENAMED}README src\n`],
  ['is recorded afterwards', ['$ mv Readme README', 'rename -A Readme README', 'status -C'], RENAMED],
  ['of a folder', ['rename -q src SRC', 'status', LIST], 'A SRC/a.c\nA SRC/b.c\nR src/a.c\nR src/b.c\nReadme SRC\n'],
  ['is committed by its old name', [...RENAME, 'commit -m r Readme', 'status'], ''],
  ['is taken back', [...RENAME, 'rename README Readme', 'status', LIST], 'M Readme\nReadme src\n'],
  ['is reverted, with a backup', [...RENAME, 'revert -qa', 'status', '$ tail -1 Readme.orig'], '? Readme.orig\n5\n'],
  ['is discarded', [...RENAME, 'update -qC .', 'status', LIST], 'Readme src\n'],
  [
    'is shelved',
    [...RENAME, 'shelve -q', LIST, 'unshelve -q', 'status -C', LIST],
    `Readme src\n${RENAMED}README src\n`,
  ],
  [
    'is checked out',
    [...RENAME, 'commit -m r', 'update -q 0', LIST, 'update -q 1', LIST, 'status'],
    'Readme src\nREADME src\n',
  ],
  [
    'is reverted to',
    [...RENAME, 'commit -m r', 'update -q 0', 'revert -qar 1', 'status -C', LIST],
    `${RENAMED}README src\n`,
  ],
  [
    'takes local edits along',
    [...RENAME, 'commit -m r', 'update -q 0', '$ sed -i s/1/0/ Readme', 'update -q 1', 'status', '$ cat README'],
    'M README\n0\n2\n3\n4\n5\n',
  ],
  [
    'is imported',
    [
      ...RENAME,
      'commit -m r',
      'export --git -o ../r.patch',
      'update -q 0',
      'import -q --no-commit ../r.patch',
      'status -C',
    ],
    RENAMED,
  ],
  [
    'from a file to a folder',
    [
      'remove Readme',
      '$ mkdir README; touch README/f',
      'commit -qAm d',
      'update -q 0',
      LIST,
      'update -q 1',
      LIST,
      'status',
    ],
    'Readme src\nREADME src\n',
  ],
])('a change of case %s', async (_, steps, output) => {
  expect(await session(steps)).toBe(output);
});

test('a patch may not add a second spelling of a tracked file', async () => {
  box.write(
    'add.patch',
    'diff --git a/README b/README\nnew file mode 100644\n--- /dev/null\n+++ b/README\n@@ -0,0 +1,1 @@\n+x\n',
  );
  expect(await session(['import -qm add ../add.patch', '$ cat Readme'])).toMatch(
    /^transaction abort!\nrollback completed\nabort: case-folding collision.*\[255]\n1\n/s,
  );
});

test('two forms of one name are refused where only form is folded', async () => {
  box.copy('template', 'forms');
  box.commit('forms', 'second form', { [DECOMPOSED]: 'other\n' });
  box.hg('forms', 'update', '0');
  expect(await session(['update 1'], 'form', 'forms')).toContain('abort: case-folding collision between');
});
