/** Files that people type mean the same however their editor saved them. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readTree, Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const WAYS = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'a BOM': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  'trailing blanks': (text) => text.replaceAll('\n', ' \t\n'),
  'no last newline': (text) => text.trimEnd(),
};
const COMMIT = ['commit', '-d', '0 0'];
const lastCommit = (repo) => box.hg(repo, 'tip', '-T', '{author} {desc}');

/** For each kind: its name, its text, what is done with it, and what must come of that. */
const KINDS = {
  hgrc: [
    '.hg/hgrc',
    '[defaults]\ncommit = -m hello\n[ui]\nusername = René\n',
    (repo) => {
      box.runShoal(repo, [...COMMIT, '--config', 'ui.allowemptycommit=1'], { env: { HGUSER: undefined } });
      return box.shoal(repo, 'tip', '-T', '{author} {desc}');
    },
    'René hello',
  ],
  '.hgignore': [
    '.hgignore',
    'syntax: glob\n.hgignore\nnée\n',
    (repo) => {
      for (const file of ['née', 'other']) box.write(`${repo}/${file}`, '');
      return box.shoal(repo, 'status');
    },
    '? other\n',
  ],
  'a sparse profile': [
    'profile',
    '[include]\na\ncafé\n',
    (repo) => {
      box.shoal(repo, ...COMMIT, '-Am', 'profile');
      box.shoal(repo, 'sparse', '--enable-profile', 'profile');
      return Object.keys(readTree(box.path(repo)))
        .filter((name) => name !== 'profile')
        .join();
    },
    'a,caf\xc3\xa9',
  ],
  '.hglfs': [
    '.hglfs',
    '[track]\npath:café = all()\n',
    (repo) => {
      for (const file of ['a', 'café']) box.write(`${repo}/${file}`, 'changed');
      box.shoal(repo, ...COMMIT, '-m', 'large');
      return String(Object.keys(readTree(box.path(repo, '.hg/store/lfs'))).length);
    },
    '1',
  ],
  '.hgtags': [
    '.hgtags',
    'NODE first\nNODE été\n',
    (repo) => {
      box.shoal(repo, ...COMMIT, '-Am', 'tags');
      box.shoal(repo, 'tag', '-r0', 'later');
      return box.shoal(repo, 'log', '-r0', '-T{tags}');
    },
    'first later été',
  ],
  'a list of files': ['list', 'a\ncafé\n', (repo) => box.shoal(repo, 'files', 'listfile:list'), 'a\ncafé\n'],
  'a commit message': [
    'message',
    'Voilà\n\nmore\n',
    (repo) => {
      box.shoal(repo, ...COMMIT, '-A', '-l', 'message');
      return lastCommit(repo);
    },
    'test Voilà\n\nmore',
  ],
};

let node;
let serial = 0;
function saved(file, contents) {
  const repo = `repo${++serial}`;
  box.copy('template', repo);
  box.write(`${repo}/${file}`, contents);
  return repo;
}

beforeAll(() => {
  box.hg('.', 'init', 'template');
  box.commit('template', 'one', { a: 'a', b: 'b', café: 'c' });
  node = box.hg('template', 'tip', '-T{node}');
});

test.each(Object.keys(KINDS))('%s', (kind) => {
  const [file, text, use, expected] = KINDS[kind];
  const results = Object.entries(WAYS).map(([way, save]) => [
    way,
    use(saved(file, save(text.replaceAll('NODE', node)))),
  ]);
  expect(results).toEqual(Object.keys(WAYS).map((way) => [way, expected]));
});

test.each([
  ['.hg/hgrc', ['root']],
  ['.hgignore', ['status']],
  ['rules', ['sparse', '--import-rules', 'rules']],
  ['.hglfs', [...COMMIT, '-Am', 'large']],
  ['list', ['files', 'listfile:list']],
  ['message', [...COMMIT, '-A', '-l', 'message']],
])('%s in UTF-16 with no mark is refused, with its line', (file, command) => {
  const { status, stderr } = box.tryShoal(saved(file, Buffer.from('# note\n', 'utf16le')), ...command);
  expect([status, stderr]).toEqual([
    255,
    expect.stringMatching(new RegExp(`${file}:1\\b.*NUL byte\\n\\(save .*UTF-8`)),
  ]);
});
