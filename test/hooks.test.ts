import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { expectSameAsHg, hg7Differs, makeClonePair, Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
beforeAll(() => makeClonePair(box, 'pair'));

const TYPES =
  `pre-commit post-commit fail-commit precommit pretxncommit commit pretxnclose-bookmark txnclose-phase txnabort
  prechangegroup pretxnchangegroup changegroup incoming preoutgoing outgoing pretag tag`.split(/\s+/);
const VARIABLES = 'HOOKNAME|NODE|NODE_LAST|PARENT.|SOURCE|URL|TAG|LOCAL|PATS|RESULT|BOOKMARK|OLDNODE|PHASE|OLDPHASE';
const hooks = (settings) =>
  Object.entries(settings).flatMap(([name, command]) => ['--config', `hooks.${name}=${command}`]);

test('hooks run in the order and with the variables of hg', () => {
  box.write('report', `env | grep -E '^HG_(${VARIABLES})=' | sort | tr '\\n' ' '; echo\n`);
  const isLeftOut = (type) =>
    type === 'txnclose-phase' && hg7Differs('it runs txnclose-phase after commit, not before');
  const all = hooks(
    Object.fromEntries(TYPES.filter((type) => !isLeftOut(type)).map((type) => [type, `sh ${box.path('report')}`])),
  );
  const order = {
    'precommit.a': 'echo a',
    'precommit.b': 'echo b',
    'priority.precommit.b': '1',
    'commit.bad': 'exit 2',
  };
  expectSameAsHg(box, 'pair/work', [
    '$ echo 1 >> a; echo 1 > "it\'s; new"',
    'bookmark mark',
    ['commit', '-m', 'refused', ...all, ...hooks({ 'pretxncommit.no': 'false' })],
    ['commit', '-A', '-m', 'one', 'a', "it's; new", ...all, ...hooks(order)],
    ['tag', '-l', 'mine', ...all],
    ['push', '-q', ...all],
    '$ cd ../server; hg up -q; hg tag v1; hg tag v2',
    ['pull', '-q', ...hooks({ pretxnchangegroup: 'false' })],
    ['pull', '-q', ...all],
    [
      'bookmark',
      'other',
      ...hooks({ pretxnopen: 'echo $HG_TXNNAME', pretxnclose: 'echo $HG_BOOKMARK_MOVED', txnclose: 'echo done' }),
    ],
  ]);
});

test('a hook sees the pending changeset through hg and shoal, and others do not', () => {
  box.copy('pair/work', 'pending');
  box.write('pending/a', 'pending\n');
  const look = `hg log -r $HG_NODE -T '{desc} {phase}\\n'; "$HG" cat -r $HG_NODE a; HG_PENDING= "$HG" phase tip; false`;
  expect(box.tryShoal('pending', 'commit', '-m', 'new', ...hooks({ pretxncommit: look }))).toMatchObject({
    stdout: 'new draft\npending\n0: public\n',
    stderr: 'transaction abort!\nrollback completed\nabort: pretxncommit hook exited with status 1\n',
  });
  expect(fs.readdirSync(box.path('pending/.hg/store')).filter((name) => /journal|pending|\.a$/.test(name))).toEqual([]);
  expect(box.shoal('pending', 'status')).toBe('M a\n');
  // The commit hook runs once the locks are free.
  box.shoal('pending', 'commit', '-m', 'new', ...hooks({ commit: '"$HG" bookmark after' }));
  expect(box.shoal('pending', 'bookmarks', '-q')).toBe('after\n');
});

test('a Python hook that could veto refuses the command, and any other is warned about', () => {
  box.copy('pair/work', 'python');
  expect(box.tryShoal('python', 'tag', 'v1', ...hooks({ 'pretxncommit.lint': 'python:lint.check' }))).toMatchObject({
    status: 255,
    stderr: expect.stringContaining('abort: pretxncommit.lint hook is written in Python'),
  });
  expect(box.tryShoal('python', 'tag', 'v1', ...hooks({ commit: 'python:mail.send' }))).toMatchObject({
    status: 0,
    stderr: 'warning: commit hook is written in Python, which shoal cannot run\n',
  });
});

test('hooks are told which tags a transaction moves', () => {
  const report = [
    ...['--config', 'experimental.hook-track-tags=yes'],
    ...hooks({ txnclose: '[ -z "$HG_TAG_MOVED" ] || cat .hg/changes/tags.changes' }),
  ];
  const tag = (...words) => ['tag', '-d', '0 0', ...words, ...report];
  expectSameAsHg(box, 'pair/work', [
    tag('b', 'a'),
    tag('-f', 'a'),
    tag('--remove', 'b'),
    tag('-l', 'local'),
    "$ cd ../server; hg up -q; hg tag -d '0 0' theirs",
    ['pull', '-q', ...report],
  ]);
});

test('a hook sees the bookmark that is being activated, and its refusal leaves the one before active', () => {
  box.copy('pair/work', 'activating');
  box.shoal('activating', 'bookmark', 'old');
  const look = hooks({ pretxnclose: `hg log -r . -T '{activebookmark}'; false` });
  expect(box.tryShoal('activating', 'bookmark', 'new', ...look)).toMatchObject({ stdout: 'new' });
  expect(box.hg('activating', 'log', '-r.', '-T', '{activebookmark} {bookmarks}')).toBe('old old');
});
