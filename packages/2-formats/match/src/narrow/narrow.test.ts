import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  compileNarrow,
  formatNarrowSpec,
  narrowSpecOf,
  normalizeNarrowPattern,
  parseNarrowSpec,
  parseUserNarrowSpec,
  treesReadByHg,
} from '../index.ts';

test.each([
  ['a/b/', 'path:a/b'],
  ['rootfilesin:a//', 'rootfilesin:a'],
  ['', 'path:'],
  ['odd:name', 'path:odd:name'],
])('the pattern %j is stored as %j', (typed, stored) => expect(normalizeNarrowPattern(typed)).toBe(stored));

test.each([
  ['glob:*.c', 'invalid prefix on narrow pattern: glob:*.c'],
  ['include:a', 'invalid prefix'],
  ['a/../b', '"." and ".." are not allowed'],
  ['/a', 'empty path components'],
  ['a ', 'whitespace'],
  ['a\nb', 'newlines'],
])('the pattern %j is refused', (typed, problem) => expect(() => normalizeNarrowPattern(typed)).toThrow(problem));

test.each([
  ['path:a', 'spec:1: narrow config entry outside of section: path:a'],
  ['[include]\na', 'spec:2: invalid prefix on narrow pattern: a'],
  ['[exclude]\npath:a\n[include]', 'spec:3: narrow config cannot have includes after excludes'],
  ['%include other', "spec:1: including other spec files using '%include' is not supported"],
])('the file %j is refused', (text, problem) => {
  expect(() => parseNarrowSpec(Buffer.from(text), 'spec')).toThrow(problem);
});

test("a user's file is normalized", () => {
  const text = '\ufeff# mine\r\n[include]\r\n path:b/ \r\npath:.\r\n\r\n[exclude]\r\nrootfilesin:b';
  expect(parseUserNarrowSpec(Buffer.from(text), 'spec')).toEqual({
    include: ['path:.', 'path:b'],
    exclude: ['rootfilesin:b'],
  });
});

const patterns = fc.array(
  fc
    .constantFrom('', 'a', 'a/b', 'a/b/c', 'b', 'a b')
    .chain((path) => fc.constantFrom(`path:${path}`, `rootfilesin:${path}`)),
  { maxLength: 3 },
);
const specs = fc.tuple(patterns, patterns).map(([include, exclude]) => narrowSpecOf(include, exclude));
const FILES = ['f', 'a/f', 'a/b/f', 'a/b/c', 'a/bb/f', 'b/a/f', 'a b/f'];

test('a spec selects the same files once it is written and read', () => {
  const selected = (spec) => FILES.filter(compileNarrow(spec).matches);
  fc.assert(
    fc.property(specs, (spec) => {
      expect(selected(parseNarrowSpec(formatNarrowSpec(spec), 'spec'))).toEqual(selected(spec));
    }),
    seeded(),
  );
});

test('a spec has the text and the files that it has in hg, and needs no tree that hg skips', () => {
  using box = new Sandbox();
  const cases = fc.sample(specs, seeded(300));
  const folders = ['a', 'a/b', 'a/b/c', 'a/bb', 'b', 'b/a'];
  const answers = askHg(
    box,
    `from mercurial import narrowspec
def answer(spec):
    include, exclude = [{text.encode() for text in spec[key]} for key in ('include', 'exclude')]
    chosen = narrowspec.match(b'/r', include, exclude)
    reached = lambda name: all(chosen.visitdir('/'.join(name.split('/')[:n + 1]).encode()) for n in range(name.count('/') + 1))
    files = [name for name in ${JSON.stringify(FILES)} if chosen(name.encode())]
    return [narrowspec.format(include, exclude).decode(), files, list(filter(reached, ${JSON.stringify(folders)}))]`,
    cases,
  );
  for (const [index, spec] of cases.entries()) {
    const [[text, files, trees], scope, label] = [answers[index], compileNarrow(spec), JSON.stringify(spec)];
    expect([formatNarrowSpec(spec).toString(), FILES.filter(scope.matches)], label).toEqual([text, files]);
    expect(trees, label).toEqual(expect.arrayContaining(folders.filter((folder) => scope.visit(folder) !== 'none')));
    expect(folders.filter(treesReadByHg(spec)), label).toEqual(expect.arrayContaining(trees));
  }
});
