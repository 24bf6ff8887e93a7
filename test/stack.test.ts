/** Editing a stack. hg does in several steps what shoal does in one, and both must end with the same changesets. */
import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  commitSteps,
  configure,
  editLine,
  expectSameAsHg,
  hgArguments,
  hgBatch,
  makeClonePair,
  readTree,
  runHgSteps,
  runStep,
  Sandbox,
} from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
let serial = 0;
const MARKERS = 'experimental.evolution=createmarkers,allowunstable';

beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[extensions]\nrebase =\nuncommit =\namend =\nsplit =\n`);
  makeClonePair(box, 'pair');
  runHgSteps(box, 'pair/work', [
    ...commitSteps('one', '0', editLine(1, 'one', 'a'), 'move b moved'),
    ...commitSteps('two', 'one', editLine(5, 'two', 'a'), '$ echo two >> moved; rm c'),
    ...commitSteps('three', 'two', '$ echo three > dir/d; chmod +x a'),
  ]);
  box.copy('pair', 'marked');
  box.write('marked/work/.hg/hgrc', box.read('marked/work/.hg/hgrc').replaceAll('pair/', 'marked/'));
  configure(box, 'marked/work', MARKERS);
});

function copyOf(pair) {
  box.copy(`${pair}/work`, `copy${++serial}`);
  return `copy${serial}`;
}

function take(clone, ...steps) {
  for (const step of steps) expect(runStep(box, clone, step), step).toMatchObject({ status: 0 });
}

function stateOf(clone, template = '{node} {bookmarks} {activebookmark} {phase}\\n') {
  const reports = hgBatch(
    box,
    [['log', '-r', 'reverse(sort(all(), topo)) + wdir()', '-T', template], 'status -C'].map((line) =>
      hgArguments(clone, line),
    ),
  );
  return { reports: reports.map(({ stdout, stderr }) => stdout + stderr), files: readTree(box.path(clone)) };
}

describe.each(['pair', 'marked'])('in the clone %s', (pair) => {
  test('amend rebases what is above, and touches no file', () => {
    const [ours, theirs] = [copyOf(pair), copyOf('marked')];
    const edit = ['update one', editLine(9, 'amended', 'a')];
    take(ours, ...edit);
    const times = () => ['a', 'moved', 'c', 'dir/d'].map((file) => fs.statSync(box.path(ours, file)).ctimeMs);
    const before = times();
    take(ours, 'amend');
    expect(times()).toEqual(before);
    runHgSteps(box, theirs, [...edit, 'amend', 'rebase -s two -d .']);
    expect(stateOf(ours)).toEqual(stateOf(theirs));
  });

  test('a conflict above changes nothing, and --merge goes into it for either tool to finish', () => {
    const clone = copyOf(pair);
    take(clone, 'update one', editLine(5, 'clash', 'a'));
    const before = stateOf(clone);
    expect(runStep(box, clone, 'amend')).toMatchObject({
      status: 255,
      stderr: expect.stringMatching(/"two" would conflict in a\n.*--merge/),
    });
    expect(stateOf(clone)).toEqual(before);
    expect(runStep(box, clone, 'amend --merge').status).toBe(1);
    box.copy(clone, `${clone}-aborted`);
    take(clone, 'resolve -t :other a', 'hg rebase --continue', '$ rm a.orig');
    take(`${clone}-aborted`, 'rebase --abort', 'restack -t :other', '$ rm a.orig');
    expect(stateOf(clone, '{desc}{bookmarks} ').reports[0]).toBe('base oneone twotwo threethree one ');
    expect(stateOf(`${clone}-aborted`, '{node} {bookmarks}\\n')).toEqual(stateOf(clone, '{node} {bookmarks}\\n'));
  });

  test('fold keeps the files, the copies and the bookmarks, and prev and next walk the result', () => {
    const clone = copyOf(pair);
    const { files } = stateOf(clone);
    expect(runStep(box, clone, 'fold --exact one three -m no').stderr).toBe(
      'abort: cannot fold non-linear revisions\n',
    );
    take(clone, 'fold --exact one two -m both');
    expect(stateOf(clone, '{desc} {bookmarks} {file_copies}|')).toEqual({
      reports: ['base  |both one two moved (b)|three three | three |', ''],
      files,
    });
    expect(box.shoal(clone, 'prev', '--bottom')).toMatch(/ one two "both"\n$/);
    expect(box.shoal(clone, 'next', '-B')).toContain('(activating bookmark three)');
    expect(runStep(box, clone, 'next')).toMatchObject({ status: 1, stderr: 'no children\n' });
  });

  test('uncommit does what hg does', () => {
    expectSameAsHg(box, `${pair}/work`, [
      'uncommit c',
      'uncommit dir',
      'uncommit',
      'uncommit --allow-dirty-working-copy',
      'commit -m again',
      'uncommit -I nothing',
      'uncommit',
      'uncommit --allow-dirty-working-copy',
      'uncommit --allow-dirty-working-copy --keep',
      'hg debugobsolete',
    ]);
  });
});

test('unamend does what hg does, and without markers it takes the backup', () => {
  const steps = ['copy a copy', '$ echo more >> moved', 'amend -m amended'];
  expectSameAsHg(box, 'marked/work', ['unamend', ...steps, 'unamend', 'hg debugobsolete']);
  const clone = copyOf('pair');
  take(clone, ...steps.slice(0, 2));
  const before = stateOf(clone);
  take(clone, steps[2], 'unamend');
  expect(stateOf(clone)).toEqual(before);
});

test('split makes the changesets that hg makes, in the middle of a stack', () => {
  const [ours, theirs] = [copyOf('pair'), copyOf('marked')];
  const args = ['split', '-r', 'two', '--config=ui.interactive=yes'];
  const options = { env: { HGEDITOR: 'true' }, input: 'y\ny\nd\na\n' };
  const before = stateOf(ours);
  expect(box.runShoal(ours, args, { ...options, env: { HGEDITOR: 'false' } }).status).toBe(255);
  expect(stateOf(ours)).toEqual(before);
  expect(box.runShoal(ours, args, options)).toMatchObject({ status: 0 });
  expect(box.run('hg', args, { ...options, cwd: theirs })).toMatchObject({ status: 0 });
  expect(stateOf(ours)).toEqual(stateOf(theirs));
  expect(box.shoal(ours, 'log', '-r', 'desc(two)', '-T', '{files}|')).toBe('a|c moved|');
});

test.each(['', ' --collapse -m all', ' --edit --config ui.editor=true'])(
  'rebase%s writes only the files that differ at its end',
  (flags) => {
    const clone = copyOf('pair');
    runHgSteps(box, clone, [...commitSteps('upstream', '0', '$ echo new > dir/e'), 'update three']);
    const times = () => ['a', 'moved', 'dir/d'].map((file) => fs.statSync(box.path(clone, file)).ctimeMs);
    const before = times();
    take(clone, `rebase -d upstream${flags}`);
    expect([times(), box.read(`${clone}/dir/e`)]).toEqual([before, 'new\n']);
  },
);
