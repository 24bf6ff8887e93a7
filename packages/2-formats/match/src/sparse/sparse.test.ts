import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { compileSparse, explainSparse, fitsOnLine, formatSparse, parseSparse } from '../index.ts';

const parse = (text, warn = () => {}) => parseSparse(Buffer.from(text), 'team', warn);
const textsOf = (rules) => Object.values(rules).map((entries) => [...new Set(entries.map(({ text }) => text))].sort());
const entries = (texts) => texts.map((text) => ({ text, source: 'team', line: 0 }));

const PATTERNS = [
  'a',
  'a/b',
  'b/*',
  '**/b',
  '*/a/*.c',
  'a**/b',
  '**.c',
  're:a/b/.*c',
  're:^a/?b',
  're:a/b|b',
  'path:b',
  'rootfilesin:a',
  'relglob:a/x.c',
  '{a,b}/b',
];
const FOLDERS = ['a', 'b', 'ab', 'a/a', 'a/b', 'b/a', 'b/b', 'a/b/a'];
const FILES = ['.hgtags', 'x.c', ...FOLDERS.flatMap((folder) => [`${folder}/x.c`, `${folder}/y`])];

test('rules select the same files as in hg, and `visit` says `all` only if every file matches', () => {
  using box = new Sandbox();
  const some = fc.subarray(PATTERNS, { maxLength: 3 });
  const cases = fc.sample(fc.tuple(some, some), seeded(300));
  const answers = askHg(
    box,
    `from mercurial import match
def answer(rules):
    include, exclude = [[text.encode() for text in texts] for texts in rules]
    chosen = match.match(b'/r', b'', [], include=include and include + [b'.hg*'], exclude=exclude, auditor=lambda path: None)
    return [name for name in ${JSON.stringify(FILES)} if chosen(name.encode())]`,
    cases,
  );
  for (const [index, [include, exclude]] of cases.entries()) {
    const rules = { include: entries(include), exclude: entries(exclude) };
    const scope = compileSparse(rules, '/r');
    const label = JSON.stringify(cases[index]);
    expect(
      FILES.filter((file) => scope.matches(file)),
      label,
    ).toEqual(answers[index]);
    expect(
      FILES.filter((file) => explainSparse(rules, '/r', file).isIncluded),
      label,
    ).toEqual(answers[index]);
    for (const folder of FOLDERS.filter((name) => scope.visit(name) !== 'some')) {
      const verdicts = FILES.filter((file) => file.startsWith(`${folder}/`)).map((file) => scope.matches(file));
      expect(verdicts, `${label} ${folder}`).not.toContain(scope.visit(folder) === 'none');
    }
  }
});

test('among ten thousand rules, a path is tested against only a few', () => {
  const kinds = [(i) => `p${i}/src`, (i) => `p${i}/**.c`, (i) => `**/name${i}`, (i) => `re:p${i}/.*\\.h`];
  const scope = compileSparse(
    { include: entries(Array.from({ length: 10_000 }, (_, i) => kinds[i % 4](i))), exclude: [] },
    '/r',
  );
  using tests = vi.spyOn(RegExp.prototype, 'test');
  const found = ['p0/src/a', 'p1/x/y.c', 'q/name2/z', 'p3/x.h', 'p3/x.c', 'q/other'].map((path) => scope.matches(path));
  const { length } = tests.mock.calls;
  expect(found).toEqual([true, true, true, true, false, false]);
  expect(length).toBeLessThan(20);
});

test('a folder in which no rule can match is skipped whole', () => {
  const scope = compileSparse({ include: entries(['a/*/src', '*.c', 're:b/c/.*']), exclude: entries(['a/x']) }, '/r');
  const folders = ['', 'a', 'a/x', 'a/y', 'a/y/doc', 'a/y/src', 'b', 'b/c', 'b/d', 'z'];
  expect(folders.map((folder) => scope.visit(folder)).join(' ')).toBe(
    'some some none some none all some some none none',
  );
});

test('what is written reads back', () => {
  const texts = fc.array(
    fc.string({ unit: fc.constantFrom('a', 'é', ' ', '#', '/', '\n', '[include]', '%include ') }).filter(fitsOnLine),
  );
  fc.assert(
    fc.property(texts, texts, texts, (include, exclude, profiles) => {
      const rules = { include: entries(include), exclude: entries(exclude), profiles: entries(profiles) };
      expect(textsOf(parse(formatSparse(rules)))).toEqual(textsOf(rules));
    }),
    seeded(),
  );
});

test('a file reads the same however an editor saved it', () => {
  const text = '# note\n%include base\n[include]\ncafé\n[exclude]\nb\n';
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  for (const variant of [
    text.replaceAll('\n', '\r\n'),
    `\ufeff${text}`,
    text.replaceAll('\n', ' \t\n'),
    text.trimEnd(),
    utf16,
  ])
    expect(parse(variant)).toEqual(parse(text));
});

test.each([
  ['\nsrc\n', 'team:2: sparse config entry outside of section: src'],
  ['[exclude]\na\n[include]\n', 'team:3: sparse config cannot have includes after excludes'],
  ['[include]\n\nre:(\n', 'team:3: invalid pattern (re): ('],
  ['[exclude]\n../up\n', 'team:2: ../up not under root'],
  ['[include]\nlistfile:names\n', 'team:2: a sparse rule cannot be a file list'],
  ['[include]\nset:added()\n', "team:2: 'set:' patterns are not supported"],
  ['[include]\na\0b\n', 'team:2: sparse config holds a NUL byte'],
])('%j is refused with its line', (text, message) => {
  expect(() => compileSparse(parse(text), '/r')).toThrow(message);
});
