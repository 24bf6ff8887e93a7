import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hgBatch, makeDiffRepo, noise, PROGRAM, readTree, Sandbox, SHOAL } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const unified = (name, ...lines) => `--- a/${name}\n+++ b/${name}\n${lines.join('\n')}\n`;
const creation = (name, mode = '100644', line = 'new') =>
  `diff --git a/${name} b/${name}\nnew file mode ${mode}\n--- /dev/null\n+++ b/${name}\n@@ -0,0 +1 @@\n+${line}\n\\ No newline at end of file\n`;
const NOTES = unified('notes.txt', '@@ -1,2 +1,2 @@', '-one', '+1', ' two');
const COMMIT = ['-m', 'patched', '-u', 'someone', '-d', '1600000000 0'];

/** A clone at the first changeset, and a full one for hg. */
let serial = 0;
function fresh(kind = 'clone') {
  box.copy(kind, `${kind}${++serial}`);
  return `${kind}${serial}`;
}

function savePatch(text) {
  box.write(`${++serial}.patch`, text);
  return box.path(`${serial}.patch`);
}

/** What hg sees in each of the clones. */
function states(...repos) {
  const questions = [['log', '-T{node} {phase} {bookmarks}\n'], ['parents', '-q'], ['branch'], ['status', '-C']];
  const answers = hgBatch(
    box,
    repos.flatMap((repo) => questions.map((args) => ['--cwd', repo, ...args])),
  );
  return repos.map((repo) => ({ hg: answers.splice(0, questions.length), files: readTree(box.path(repo)) }));
}

beforeAll(() => {
  const url = makeDiffRepo(box);
  box.shoal('.', 'clone', '-r', '0', url, 'clone');
  box.hg('.', 'clone', '--config=extensions.remotefilelog=!', '-r', '0', 'full', 'twin');
  const exports = [
    ['export', '-R', 'full', '--git', '-o', 'r%R.patch', '1:'],
    ['export', '-R', 'full', '--git', '-o', 'all.patch', '1:4'],
  ];
  const bookmarks = ['clone', 'twin'].map((repo) => ['bookmark', '-R', repo, 'work']);
  for (const { status, stderr } of hgBatch(box, [...exports, ...bookmarks])) expect(status, stderr).toBe(0);
});

/** A mail from real git, with a quoted name, a rename and a binary delta. */
function gitMail() {
  const git = (...args) =>
    box.run('git', ['-c', 'user.name=Zoe', '-c', 'user.email=zoe@example.org', ...args], { cwd: 'git' }).bytes;
  box.write('git/big.bin', Buffer.concat([Buffer.of(0), noise(5000)]));
  git('init');
  git('add', '.');
  git('commit', '-m', 'Add a big file');
  box.write('git/big.bin', Buffer.concat([Buffer.of(0), noise(5000), Buffer.from('more')]));
  git(
    'commit',
    '-a',
    '-m',
    'Größer, and with a subject that is so long that it has to be folded onto a second line\n\nA body.',
  );
  return git('format-patch', '--root', '--stdout');
}

test('gives the changesets, files and messages that hg gives', () => {
  const moved = [
    '@@ -20,7 +20,7 @@',
    ' {',
    ' \tint n = 0;',
    '',
    '-\tn += step("beta");',
    '+\tn += 1;',
    ' \tn *= 2;',
    ' ',
    ' \treturn n;',
  ];
  const fuzzy = [
    '@@ -32,5 +32,5 @@',
    ' not there',
    ' ',
    '-\tn += step("delta");',
    '+\tn += 4;',
    ' \tn *= 2;',
    ' nor this',
  ];
  const mail = gitMail();
  expect(mail.toString()).toMatch(/^delta \d+$/m);
  const cases = [
    ['--exact', '../all.patch'],
    ['--secret', ...[1, 2, 3, 5, 6, 7, 8].map((rev) => `../r${rev}.patch`)],
    ['--no-commit', '../r1.patch'],
    ['--bypass', '--import-branch', '../r1.patch', '../r4.patch'],
    [...COMMIT, savePatch(unified('src/main.c', ...moved, ...fuzzy))],
    [
      ...COMMIT,
      '-p',
      '0',
      '--prefix',
      'src',
      savePatch('Index: x\n--- fresh.orig\n+++ fresh\n@@ -0,0 +1 @@\n+fresh\n'),
    ],
    [...COMMIT, '--config', 'patch.eol=auto', savePatch(unified('dos.txt', '@@ -1,2 +1,2 @@', ' one', '-two', '+2'))],
    ['-d', '1600000000 0', savePatch(mail)],
  ];
  const pairs = cases.map(() => [fresh(), fresh('twin')]);
  const expected = hgBatch(
    box,
    cases.map((args, index) => ['--cwd', pairs[index][1], 'import', ...args]),
  );
  const results = cases.map((args, index) => box.tryShoal(pairs[index][0], 'import', ...args));
  // With --exact, hg updates to each parent in turn.
  const withoutUpdates = (text) => text.replace(/^\d+ files updated.*\n/gm, '');
  const after = states(...pairs.flat());
  for (const [index, { status, stdout, stderr }] of results.entries()) {
    expect({ status, stdout, stderr }, cases[index].join(' ')).toEqual({
      ...expected[index],
      stdout: withoutUpdates(expected[index].stdout),
      status: 0,
    });
    expect(after[2 * index], cases[index].join(' ')).toEqual(after[2 * index + 1]);
  }
});

test("reads the standard input, git's quoted names, and a message from the editor", () => {
  const repo = fresh();
  const input =
    'diff --git a/empty "b/caf\\303\\251"\nsimilarity index 100%\nrename from empty\nrename to "caf\\303\\251"\n';
  const { stdout } = box.run(process.execPath, [SHOAL, 'import', '-'], {
    cwd: repo,
    input,
    env: { HGEDITOR: 'echo typed >' },
  });
  expect(stdout).toBe('applying patch from stdin\n');
  expect(box.hg(repo, 'log', '-r', '.', '-T{desc}: {file_copies}')).toBe('typed: café (empty)');
});

test('--no-commit --force patches a file that has changes', () => {
  const repo = fresh();
  box.write(`${repo}/notes.txt`, 'one\ntwo\nmine\n');
  expect(box.tryShoal(repo, 'import', '--no-commit', savePatch(NOTES)).stderr).toBe('abort: uncommitted changes\n');
  box.shoal(repo, 'import', '--no-commit', '--force', savePatch(NOTES));
  expect(box.read(`${repo}/notes.txt`)).toBe('1\ntwo\nmine\n');
});

test('names a patch file that cannot be read', () => {
  expect(box.tryShoal('clone', 'import', 'src').stderr).toBe("abort: Illegal operation on a directory: 'src'\n");
});

describe('changes nothing if any part fails', () => {
  let repo;
  const snapshot = () => [
    readTree(box.path(repo)),
    readTree(box.path('outside')),
    box.read(`${repo}/.hg/bookmarks`),
    fs.statSync(box.path(repo, '.hg/store/00changelog.i')).size,
  ];
  beforeAll(() => {
    repo = fresh();
    box.write(`${repo}/untracked`, 'mine\n');
    box.write('outside/file', 'safe\n');
    fs.symlinkSync('../outside', box.path(repo, 'way-out'));
  });

  test.each([
    [
      'a hunk that fits nowhere',
      unified('dos.txt', '@@ -1 +1 @@', '-1', '+2'),
      'patching file dos.txt\nHunk #1 FAILED at 0\ntransaction abort!\nrollback completed\nabort: patch failed to apply',
    ],
    [
      'a missing file',
      unified('nosuch', '@@ -1 +1 @@', '-1', '+2'),
      "unable to find 'nosuch' for patching",
      '--no-commit',
    ],
    [
      'a hunk that is cut short',
      unified('dos.txt', '@@ -1,999999999999 +1,2 @@', ' one'),
      'bad hunk #1: incomplete hunk',
    ],
    ['no diff', PROGRAM, 'no diffs found'],
    ['an untracked file', creation('untracked'), 'cannot patch untracked: file is not tracked'],
    ['a path above the root', creation('../outside/new'), 'path contains illegal component: ../outside/new'],
    ['a path into .hg', creation('.hg/hgrc'), 'path contains illegal component: .hg/hgrc'],
    [
      'a copy from outside',
      'diff --git a/x b/y\ncopy from ../outside/file\ncopy to y\n',
      'path contains illegal component',
    ],
    ['an untracked link', creation('way-out/new'), "traverses symbolic link 'way-out'", '--no-commit'],
    [
      'a link of its own',
      creation('l', '120000', '../outside') + creation('l/new'),
      "path 'l/new' traverses symbolic link 'l'",
    ],
    ['a file in place of a folder', creation('src'), "file 'src/main.c' is in the way of 'src'"],
    ['a veto', creation('fine'), 'pretxnclose hook exited with status 1', '--config=hooks.pretxnclose=false'],
  ])('%s', (_, patch, message, ...flags) => {
    const before = snapshot();
    const { status, stderr } = box.tryShoal(repo, 'import', ...COMMIT, ...flags, savePatch(NOTES), savePatch(patch));
    expect([status, stderr]).toEqual([255, expect.stringContaining(message)]);
    expect(snapshot()).toEqual(before);
  });

  test('--exact with another hash', () => {
    const before = snapshot();
    const { stderr } = box.tryShoal(
      repo,
      'import',
      '--exact',
      '../r1.patch',
      savePatch(box.read('r2.patch').replace('Added', 'Made')),
    );
    expect([stderr, snapshot()]).toEqual(['abort: patch is damaged or loses information\n', before]);
  });
});
