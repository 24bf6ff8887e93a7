import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readTree, Sandbox, SHOAL } from './support/index.ts';
import { describeSameAsHg } from './support/same-as-hg.ts';
import { editLine, runStep, type Step } from './support/steps.ts';

const box = new Sandbox();
const NUMBERS = Array.from({ length: 20 }, (_, index) => `line ${index + 1}\n`).join('');
let serial = 0;

beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[devel]\ndefault-date = 0 0\n`);
  const url = box.initServer('mono');
  const files = { a: NUMBERS, bin: 'one\0', gone: 'g\nh\n', mode: 'm\n', old: `old\n${NUMBERS}`, tail: 'x\ny\nz' };
  box.commit('mono', 'base', files);
  box.commit('mono', 'next', { a: `top\n${NUMBERS}end\n`, bin: 'two\0', later: 'later\n' });
  box.shoal('.', 'clone', '-u', '0', url, 'template');
  box.shoal('template', 'prefetch', '-r', 'all()');
});
afterAll(() => box[Symbol.dispose]());

/** The first two share their context. */
const THREE_HUNKS = "$ sed -i '2s/$/ changed/; 4d; 18s/$/\\nmore\\nand more/' a";
const EVERY_KIND = [
  THREE_HUNKS,
  'rename old moved',
  "$ printf '\\000' >> bin; chmod +x mode; printf 'X\\ny\\nZ' > tail; echo n > new; : > empty; ln -s a link; sed -i '3d;15d' moved",
  'add new empty link',
  'remove gone',
];
const editor = (script: string) => `--config "ui.editor=sed -i '${script}'"`;

function takeSteps(steps: Step[]) {
  const clone = `clone${++serial}`;
  box.copy('template', clone);
  return { clone, results: steps.map((step) => runStep(box, clone, step)) };
}

describeSameAsHg(box, 'choosing hunks does what hg does', {
  'commit, with every kind of change and answer': [
    ...EVERY_KIND,
    'commit -i -m none',
    'commit -i -m none <<< y y q',
    'commit -i -m none <<< y',
    'commit -i -m none <<< d',
    'commit -i -m some --color always <<< e what Y n y n y y n n y y n y y n y y n',
    'status -C',
    'commit -i -m named a tail <<< a n',
    'commit -i --amend -m amended <<< s f a',
  ],
  'commit, with edited hunks and the settings': [
    THREE_HUNKS,
    `commit -i -m edited ${editor('/^+more/d; s/^+and/+or/')} a <<< n n e`,
    'commit -i -m failed --config ui.editor=false a <<< e d',
    "$ sed -i '8s/ /   /; 10s/$/\\n/; 15s/$/!/' a",
    'commit -i -m spaces --config commands.commit.interactive.ignorews=1 --config commands.commit.interactive.unified=1 <<< y n y y y y y',
    '$ echo u > unknown; rm mode',
    'commit -i -m missing nothing <<< y',
    'commit -i -A -m added <<< n y y y',
  ],
  revert: [
    ...EVERY_KIND,
    'revert -i -X bin -X mode <<< y n n y y y n y y n y n y',
    'status -C',
    'revert -i a --config experimental.revert.interactive.select-to-keep=1 -C <<< y',
    'revert -i -r 1 -C <<< n n y y n y y y y y s y y n',
  ],
  forget: ['forget -i . <<< n y s', 'forget -i -n a', 'forget -i mode old tail <<< n a'],
  'shelve and unshelve': [
    ...EVERY_KIND,
    'shelve -i <<< d',
    'shelve -i <<< y y n y y y y n n y n y y y y y y n',
    'status -C',
    'diff --git',
    'hg commit -m rest',
    'unshelve -i <<< y y n y n n n n y y n',
    'status -C',
    'diff --git',
    'hg commit -m part',
    'unshelve',
    'shelve -lq',
  ],
});

test('either program continues an interactive unshelve that the other began, and opens what is left', () => {
  const trees = [
    ['hg ', ''],
    ['', 'hg '],
  ].map(([first, second]) => {
    const { clone, results } = takeSteps([
      THREE_HUNKS,
      'shelve',
      editLine(2, 'pending', 'a'),
      `${first}unshelve -i --tool :merge <<< `,
      'resolve --tool :merge-other a',
      `${second}unshelve --continue <<< y y y n`,
      '$ cp a part',
      `${first}unshelve`,
    ]);
    expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 1, 0, 0, 0, 0]);
    expect(box.hg(clone, 'shelve', '-l') + box.hg(clone, 'log', '-r', 'not public()')).toBe('');
    return [box.read(`${clone}/part`), box.read(`${clone}/a`)];
  });
  const part = NUMBERS.replace('line 2\n', 'line 2 changed\n').replace('line 4\n', '');
  const expected = [part, part.replace('18\n', '18\nmore\nand more\n')];
  expect(trees).toEqual([expected, expected]);
});

test('no working file is written by a commit, a quit, or an unshelve of nothing', () => {
  const { clone } = takeSteps([THREE_HUNKS, 'shelve', '$ echo n > new; echo more >> tail; echo m >> mode', 'add new']);
  const [tree, { ino, mtimeMs }] = [readTree(box.path(clone)), fs.statSync(box.path(clone, 'tail'))];
  const steps = ['revert -i <<< y y y q', 'unshelve -i <<< y y q', 'unshelve -i <<< d', 'commit -i -m x <<< n n y y'];
  expect(steps.map((step) => runStep(box, clone, step).status)).toEqual([255, 255, 0, 0]);
  expect(readTree(box.path(clone))).toEqual(tree);
  expect(fs.statSync(box.path(clone, 'tail'))).toMatchObject({ ino, mtimeMs });
  expect(box.hg(clone, 'status') + box.hg(clone, 'shelve', '-lq')).toBe('M mode\nA new\ndefault\n');
});

test('an edited hunk is asked about again if it does not fit, and is shelved without a conflict', () => {
  const { clone, results } = takeSteps([
    THREE_HUNKS,
    `shelve -i a ${editor('s/^-line 2/-other/')} <<< ? e d`,
    `shelve -i a ${editor('/^+more/d')} <<< n n e`,
  ]);
  expect(results[1]).toMatchObject({ status: 1, stderr: 'the edited hunk does not apply\n' });
  expect(results[1]?.stdout).toContain('e - edit the hunk, and take the result\n');
  expect(box.read(`${clone}/a`)).toContain('line 18\nmore\nline 19\n');
  expect(box.shoal(clone, 'shelve', '-p')).toContain(' line 18\n+and more\n line 19\n');
});

test('on a terminal, the picker takes lines and edited hunks, and gives the terminal back', async () => {
  const { clone } = takeSteps([THREE_HUNKS]);
  const pick = async (command: string, keys: string) => {
    box.shareCommandServer();
    const line = `'${SHOAL}' ${command} --config ui.interface=curses; echo "code $?"; stty -a`;
    const env = { TERM: 'xterm', SHELL: '/bin/sh', HGEDITOR: 'sed -i /^+more/d' };
    const { child, output, ended } = box.start('script', ['-qec', line, '/dev/null'], { cwd: clone, env });
    await expect.poll(() => output.stdout, { timeout: 60_000 }).toContain('Choose changes to');
    child.stdin.write(Buffer.from(keys, 'latin1'));
    const { stdout } = await ended;
    expect(stdout.slice(stdout.lastIndexOf('\x1b[?1049'))).toMatch(/^.\[\?1049l.* icanon /s);
    return /code (\d+)/.exec(stdout)?.[1];
  };
  expect(await pick('commit -i -m no', '\xa7x\x03')).toBe('255');
  expect(await pick('commit -i -m part', 'llx\x1b[D\x1b[6~\rec')).toBe('0');
  expect(box.hg(clone, 'cat', 'a')).toBe(
    NUMBERS.replace('2\n', '2\nline 2 changed\n').replace('18\n', '18\nand more\n'),
  );
  expect(await pick('revert -i', 'lJJxr')).toBe('0');
  expect(box.read(`${clone}/a`)).toBe(
    NUMBERS.replace('2\n', '2\nline 2 changed\n').replace('18\n', '18\nmore\nand more\n'),
  );
});

test('part of a renamed file is unshelved, which hg cannot do, and hg brings back the rest', () => {
  const begin = [THREE_HUNKS, 'rename a b', 'remove gone', 'shelve', 'unshelve -i <<< y y n n n'];
  const { clone, results } = takeSteps([...begin, 'status -C', 'commit -m part', 'hg unshelve', 'status']);
  expect([results[5]?.stdout, results[8]?.stdout]).toEqual(['A b\n  a\nR a\n', 'M b\nR gone\n']);
  expect(box.hg(clone, 'cat', 'b')).toBe(NUMBERS.replace('line 2\n', 'line 2 changed\n'));
  expect(box.read(`${clone}/b`)).toMatch(/2 changed\nline 3\nline 5\n.*and more\n/s);
});
