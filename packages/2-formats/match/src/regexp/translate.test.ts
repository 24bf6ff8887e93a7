import { isShoalError, pathFromText } from '@shoal/core';
import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compilePythonRegexp } from './translate.ts';

const SUBJECTS = ['', 'a', 'A', 'aa', 'ab', 'aB', 'b a', 'a\n', 'a\nb', 'a{2}', '1-]', '\\', 'é', 'à', '\u3a40', '\b'];

const ORACLE = `
import re
def answer(source):
    try:
        regexp = re.compile(source.encode())
    except re.error:
        return 'invalid'
    return [subject for subject in ${JSON.stringify(SUBJECTS)} if regexp.search(subject.encode())]`;

function verdict(source: string) {
  try {
    const regexp = compilePythonRegexp(pathFromText(source), 'anywhere');
    return SUBJECTS.filter((subject) => regexp.test(pathFromText(subject)));
  } catch (error) {
    if (!isShoalError(error)) throw error;
    return error.code === 'parse' ? 'invalid' : 'unsupported';
  }
}

function expectSameAsPython(sources: string[]) {
  using box = new Sandbox();
  const theirs = askHg(box, ORACLE, sources);
  for (const [i, source] of sources.entries()) expect.soft(verdict(source), source).toEqual(theirs[i]);
}

test("Python's own syntax and meanings", () => {
  const sources = String.raw`
    a$ a\Z \Aa (?m)^b (?m)a$ a.b (?s)a.b (?i)é (?i)[^a] (?i:a)b (?i)a(?-i:b) (?x)a\ #comment a(?#note)+ \s \S \w\b [\b]
    a{,1}b a{2} a{2 a{} a{,} a{2,1} []] [^]] [a-] [\d-] [\d-a] \141 \0 \x61 \x6 \400 \e \- (a)\1 \1 (?P<n>a)(?P=n) (?P=n)
    (?<=a)b (?<!a)b (?<n>a) (?=a)* a** ^* (a a) [a ^.$ ^..$ a|`;
  expectSameAsPython([...sources.trim().split(/\s+/), '(?x) a b', '(?x)a +', '\\']);
});

test('random regexps', () => {
  const pieces = String.raw`a a b A é . * ? {2} {,1} { } | ( ) (?: (?i: (?= [ [^ ] - ^ $ \Z \b \w \s \d \n \\ \]`.split(
    ' ',
  );
  const source = fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join(''));
  expectSameAsPython(fc.sample(source, seeded(3000)));
});

test.each(['(?>a)', 'a++', '(a)?(?(1)b|c)', '(?i)(a)\\1'])('%s has no translation', (source) => {
  expect(verdict(source)).toBe('unsupported');
});

test('nesting has a limit', () => {
  expect(() => compilePythonRegexp('('.repeat(10_000), 'start')).toThrow('groups nest more than 100 deep');
});
