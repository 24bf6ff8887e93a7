import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  commitSteps,
  configure,
  describeSameAsHg,
  editLine,
  emptyCacheFlags,
  expectSameAsHg,
  REPORT_FETCHES,
  readTree,
  runHgSteps,
  runStep,
  Sandbox,
} from './support/index.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
const numbers = (name: string) => Array.from({ length: 12 }, (_, index) => `${name} ${index + 1}\n`).join('');
const MARKERS = '--config experimental.evolution=all';
let url: string;

beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[extensions]\nabsorb =\n`);
  url = box.initServer('mono');
  const files = { a: numbers('a'), b: numbers('b'), c: 'c\n', bin: 'one\0', 'far/f': 'f\n' };
  box.commit('mono', 'base', files, '--date', '0 0');
  box.shoal('.', 'clone', url, 'template');
  runHgSteps(box, 'template', [
    ...commitSteps('one', '0', editLine(2, 'one', 'a b far/f'), '$ printf "new\\nlast" > new; echo more >> far/f'),
    ...commitSteps('two', 'one', editLine(3, 'two', 'a'), editLine(9, 'two', 'b'), 'rename b moved', 'copy a copied'),
    ...commitSteps('three', 'two', '$ echo three >> c'),
    ...commitSteps('four', 'three', "$ sed -i '8s/$/\\nfour\\nfour again/' a; chmod +x copied; printf '\\000' >> bin"),
    '$ hg commit -q --amend -m "four, after $(hg log -r one -T "{node|short}")" -d "0 0"',
    'phase -f -s three',
    'bookmark four -f',
  ]);
});

const EDITS = [
  "$ sed -i 's/^one/ONE/; s/^two/TWO/; s/^a 6/public/; /^four$/d; s/^four again/&\\nand after/' a moved copied",
  "$ printf '\\nlater' >> new; printf '\\000' >> bin; echo added > added; rm far/f",
  'add added',
  'branch -q next',
];

describeSameAsHg(box, 'absorb does what hg does', {
  'edits of every kind, through a rename': [
    'absorb',
    ...EDITS,
    'absorb -n --color always',
    'absorb -n -Tjson a',
    "absorb -n -T '{linetype} {rev} {path} {node|short}\\n' moved",
    'absorb -X new <<< y',
    'absorb -ap',
    'absorb -a',
  ],
  'with markers, a short stack and chosen hunks': [
    ...EDITS,
    `absorb -a ${MARKERS} --config absorb.max-stack-size=2`,
    `absorb -i -X new ${MARKERS} <<< y y n y y y n y y y y y y y y y y`,
    `absorb -a ${MARKERS} --config absorb.add-noise=no`,
    'hg debugobsolete -T "{prednode} {succnodes} {metadata.operation}\\n" --config experimental.evolution=all',
  ],
  'a changeset that becomes empty': [
    '$ echo c > c',
    'absorb -a --config rewrite.empty-successor=keep',
    '$ echo five >> c',
    'commit -m five -d "0 0"',
    '$ echo six > six',
    'commit -A -m six -d "0 0"',
    'bookmark -r .^ five',
    '$ echo c > c',
    'absorb -a',
  ],
  'lines that are moved in the editor': [
    `absorb -e c --config "ui.editor=sed -i '/: three/{s/ y/yy/;p;s/yy : three/ y : extra/}'"`,
    editLine(2, 'ONE', 'a'),
    `absorb -e --config "ui.editor=sed -n '/^HG:/!w table'"`,
  ],
  refusals: [
    'update -q 0',
    'absorb',
    '$ echo x > x',
    'commit -qAm x -d "0 0"',
    'merge -q three',
    'absorb',
    'commit -m m -d "0 0"',
    'absorb',
  ],
});

test('random edits to random stacks end in the changesets that hg makes', () => {
  let state = 1;
  const random = (limit: number) => {
    state = (state * 48271) % 2147483647;
    return state % limit;
  };
  const files = Array.from({ length: 60 }, (): string[] => []);
  box.hg('.', 'init', 'random');
  for (let version = 0; version <= 5; version++) {
    for (const [name, lines] of files.entries()) {
      for (let edits = version === 0 ? 4 : random(4); edits > 0; edits--)
        lines.splice(
          random(lines.length + 1),
          random(3),
          ...Array.from({ length: random(4) }, () => `${random(25)}\n`),
        );
      box.write(`random/${name}`, lines.join(''));
    }
    if (version < 5) box.shoal('random', 'commit', '-A', '-m', `${version}`, '-d', '0 0');
  }
  box.shoal('random', 'phase', '-p', '0');
  expectSameAsHg(box, 'random', ['absorb -ap']);
});

test('a refusal, a no and a failing hook leave the stack and the edits', () => {
  box.copy('template', 'refused');
  for (const step of ['update -q two', editLine(2, 'ONE', 'a')]) runStep(box, 'refused', step);
  const state = () => [box.hg('refused', 'log', '-T', '{node} {bookmarks}\n'), readTree(box.path('refused'))];
  const before = state();
  const steps = [
    'absorb -a',
    'absorb <<< n',
    `absorb -a ${MARKERS} --config hooks.pretxncommit=false`,
    `absorb -e ${MARKERS} --config "ui.editor=echo x >"`,
  ];
  expect(steps.map((step) => /abort: .*/.exec(runStep(box, 'refused', step).stderr)?.[0])).toEqual([
    'abort: cannot absorb changeset, as that will orphan 2 descendants',
    'abort: absorb cancelled',
    'abort: pretxncommit hook exited with status 1',
    'abort: malformed line: x',
  ]);
  expect(state()).toEqual(before);
});

test('in a sparse clone of drafts it fetches once, writes no working file, and can be pushed', () => {
  box.copy('template', 'author');
  configure(box, 'mono', 'phases.publish=no');
  box.shoal('author', 'phase', '-d', 'four');
  box.shoal('author', 'push', '-B', 'four');
  box.shoal('.', 'clone', '-u', 'four', '--include', 'a', url, 'sparse');
  runStep(box, 'sparse', editLine(2, 'ONE', 'a'));
  const { ino, mtimeMs } = fs.statSync(box.path('sparse/a'));
  // The cache has only what the checkout needed.
  const flags = emptyCacheFlags(box);
  box.shoal('sparse', 'cat', 'a', ...flags);
  const { stdout, stderr } = box.tryShoal('sparse', 'absorb', '-av', ...flags, ...REPORT_FETCHES);
  expect(stdout).toMatch(/^1:\w+: 1 file\(s\) changed, became 5:.*^moving bookmark four.*^a: 1 of 1 chunk/ms);
  expect(stderr).toMatch(/over 1 fetches/);
  expect(fs.statSync(box.path('sparse/a'))).toMatchObject({ ino, mtimeMs });
  runStep(box, 'author', editLine(2, 'ONE', 'a'));
  box.hg('author', 'absorb', '-a');
  expect(box.hg('sparse', 'id', '-i') + box.hg('sparse', 'status')).toBe(box.hg('author', 'id', '-i'));
  box.shoal('sparse', 'push', '-f');
  expect(box.hg('mono', 'cat', '-r', 'tip~3', 'a', 'far/f')).toMatch(/^a 1\nONE\n.*more\n$/s);
});
