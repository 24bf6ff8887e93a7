import fs from 'node:fs';
import { isShoalError, parentPath, pathFromText, pathOnDisk, ROOT_PATH } from '@shoal/core';
import { hgBatch, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createMatcher, relativePath } from './index.ts';

const NAMES = [
  ...[
    'a',
    'a.c',
    'ab.c',
    'B.C',
    'b.h',
    '.hidden',
    'sp ace',
    'x,y',
    '[a]',
    '{b}',
    'q?',
    'st*r',
    'back\\slash',
    'foo:bar',
  ],
  ...['é.c', 'É.c', 'à', 'latin\udce9', 'src.c', 'src/a', 'src/a.c', 'src/b.h', 'src/lib/a.c', 'src/lib/deep/z.c'],
  ...['srcs/a.c', 'doc/a/readme', 'doc/src/x.txt', 'dé/a.c'],
];
const PATHS = NAMES.map(pathFromText).sort();

let box: Sandbox;
let root: string;

beforeAll(() => {
  box = new Sandbox();
  root = box.path('repo');
  box.hg('.', 'init', 'repo');
  for (const path of PATHS) {
    fs.mkdirSync(pathOnDisk(root, parentPath(path)), { recursive: true });
    fs.writeFileSync(pathOnDisk(root, path), '');
  }
  box.commit('repo', 'files');
  fs.symlinkSync('repo', box.path('link'));
  box.write('list', 'a.c\r\n\r\nglob:src/*.h\nsp ace\nlistfile:../inner\n');
  box.write('inner', 'doc');
  box.write('list0', 'a.c\0src/lib\0');
  box.write('empty', '');
  box.write('bad-list', 're:(');
});

afterAll(() => box[Symbol.dispose]());

interface Case {
  cwd?: string;
  patterns?: string[];
  include?: string[];
  exclude?: string[];
}

function matcherFor({ cwd = 'repo', ...patterns }: Case) {
  return createMatcher({ root, cwd: box.path(cwd), ...patterns });
}

function ourFiles(example: Case) {
  try {
    const paths = PATHS.filter(matcherFor(example).matches);
    return paths.map((path) => `${relativePath(root, box.path(example.cwd ?? 'repo'), path)}\n`).join('');
  } catch (error) {
    if (!isShoalError(error)) throw error;
    return `abort: ${error.message}${error.hint?.startsWith('consider') ? `\n(${error.hint})` : ''}\n`;
  }
}

function expectSameAsHg(examples: Case[]) {
  const commands = examples.map(({ cwd = 'repo', patterns = [], include = [], exclude = [] }) => [
    ...['--cwd', cwd, '-R', root, 'files'],
    ...include.map((pattern) => `--include=${pattern}`),
    ...exclude.map((pattern) => `--exclude=${pattern}`),
    ...['--', ...patterns],
  ]);
  const theirs = hgBatch(box, commands, { PYTHONWARNINGS: 'ignore' });
  for (const [i, example] of examples.entries()) {
    const { status, stdout, stderr } = theirs[i];
    expect.soft(ourFiles(example), JSON.stringify(example)).toBe(status === 255 ? stderr : stdout);
  }
}

/** `visit` may always say `some`, but `all` and `none` must be true. */
function expectSoundVisits(example: Case) {
  const { matches, visit } = matcherFor(example);
  for (const path of PATHS) {
    let folder = path;
    do {
      folder = parentPath(folder);
      expect(visit(folder), `${JSON.stringify(example)} at '${folder}'`).not.toBe(matches(path) ? 'none' : 'all');
    } while (folder !== ROOT_PATH);
  }
}

const PATTERNS = String.raw`
  . a src src/ ./src/../doc lib .. ../a.c nosuch *.c é.c foo:bar [a] path: path:. path:src path:src//lib/ path:/a
  path:../a relpath:src relpath: glob: glob:src glob:*.c glob:**.c glob:**/a.c glob:src/** glob:src/* glob:* glob:?.c
  glob:??.c glob:src?a glob:*.{c,h} glob:{src/{a,b.h},doc} glob:x,y glob:[ab].? glob:[!a].? glob:[^a].c glob:[[]a]
  glob:[]a] glob:[a glob:\[a] glob:st\*r glob:back[\]slash glob:\{b} glob:{a glob:[b-a] glob:../*.h glob:dé/*
  rootglob:*.c rootglob:src rootglob:s*/a.c rootglob: relglob:a.c relglob:*.h relglob:lib relglob:a/* relglob:src/**
  rootfilesin:src rootfilesin:. rootfilesin: rootfilesin:src/lib/ rootfilesin:a re: re:a re:.*\.c$ re:src/[^/]+$
  re:(?i)b\.c re:(?i)é re:( re:.*\s relre:a\.c relre:^a relre:lib|b relre:(?i)\.C$ relre:\xe9 .hg .HG/x src/.hg/x HG~1 /`
  .trim()
  .split(/\s+/);

test('each pattern selects what hg selects, as an argument and after -I and -X', () => {
  expectSameAsHg(
    PATTERNS.flatMap((pattern) => [
      { patterns: [pattern] },
      { include: [pattern] },
      { cwd: 'repo/src', patterns: [pattern] },
      { cwd: 'repo/src', exclude: [pattern] },
    ]),
  );
});

test('absolute paths, a folder outside the root, and list files work as in hg', () => {
  expectSameAsHg([
    {},
    { patterns: [`${root}/src`, 'latin\udce9'] },
    { patterns: [root] },
    { patterns: [`${root}s/a`] },
    { patterns: [box.path('link')] },
    { patterns: [`glob:${box.path('link')}/src/*.c`] },
    { cwd: 'home', patterns: ['../repo/src', 'path:a'] },
    { cwd: 'home', patterns: ['a'] },
    ...[
      'listfile:../list',
      'listfile0:../list0',
      'listfile:../empty',
      'listfile:nosuch',
      'listfile:../bad-list',
    ].flatMap((list) => [{ patterns: [list] }, { include: [list] }, { exclude: [list] }]),
  ]);
});

test('random globs combine as in hg, and visit never misleads', () => {
  const piece = fc.constantFrom('*', '*', '**', '**/', '?', 'src/', 'a', '.c', 'lib/', '{a,src}', '[a-s]', '{,doc/}');
  const glob = fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join(''));
  const kind = fc.constantFrom('', 'glob:', 'rootglob:', 'relglob:');
  const pattern = fc.tuple(kind, glob).map((parts) => parts.join(''));
  const some = fc.array(fc.oneof(pattern, pattern, fc.constantFrom('src', 'path:doc/a')), { maxLength: 2 });
  const examples = fc.sample(fc.record({ patterns: some, include: some, exclude: some }), seeded(120));
  expectSameAsHg(examples);
  const singles = [...fc.sample(pattern, seeded(100)), 'rootfilesin:src', 'rootfilesin:.', 're:src/a'];
  for (const one of singles) examples.push({ patterns: [one] }, { include: [one] }, { exclude: [one] });
  for (const example of examples) expectSoundVisits(example);
});

test.each([
  [{}, 'all all all all'],
  [{ patterns: ['src'] }, 'some all all none'],
  [{ patterns: ['src/lib/a.c'] }, 'some some some none'],
  [{ patterns: ['glob:src/**'] }, 'some all all none'],
  [{ patterns: ['glob:src/*.c'] }, 'some some none none'],
  [{ patterns: ['rootfilesin:src'] }, 'some some none none'],
  [{ exclude: ['src/lib'] }, 'some some none all'],
  [{ include: ['s*'] }, 'some all all none'],
])('%j lets a walk skip trees', (example, expected) => {
  const { visit, always } = matcherFor(example);
  expect(['', 'src', 'src/lib', 'doc'].map(visit).join(' ')).toBe(expected);
  expect(always).toBe(expected.startsWith('all'));
});

test('`files` lists the paths that the arguments name', () => {
  const patterns = ['b.h', 'glob:lib/*.c', 'b.h', 'path:doc', 're:x', 'rootfilesin:srcs'];
  const { files, isExact } = matcherFor({ cwd: 'repo/src', patterns, include: ['a'] });
  expect(files).toEqual(['src/b.h', 'src/lib', 'doc']);
  expect(['src/b.h', 'src/lib/a.c', 'src/a'].map(isExact)).toEqual([true, false, false]);
});

test('the caller may choose the default kind', () => {
  const { matches } = createMatcher({ root, cwd: root, patterns: ['*.h'], defaultKind: 'relglob' });
  expect(PATHS.filter(matches)).toEqual(['b.h', 'src/b.h']);
});

test('a list may hold very many paths, and be UTF-16', () => {
  const paths = Array.from({ length: 50_000 }, (_, i) => `d${i % 100}/é${i}`);
  box.write('many', Buffer.from(`\ufeff${paths.join('\r\n')}`, 'utf16le'));
  const { matches } = matcherFor({ patterns: ['listfile:../many'] });
  expect(paths.map(pathFromText).every(matches)).toBe(true);
  expect(matches(pathFromText('d1/é2'))).toBe(false);
});

test('unsupported and invalid patterns are refused by name', () => {
  box.write('loop', 'listfile:../loop');
  const refusal = (pattern: string) => expect(() => matcherFor({ patterns: [pattern] }));
  for (const kind of ['set', 'include', 'subinclude']) refusal(`${kind}:x`).toThrow(`'${kind}:' patterns are not`);
  refusal('listfile:../loop').toThrow('file list (../loop) names itself');
  refusal('listfile:../list0').toThrow('file list (../list0:1) holds a NUL byte');
  refusal('re:(?>a)').toThrow(
    expect.objectContaining({ code: 'unsupported', hint: 'atomic groups are not supported' }),
  );
});
