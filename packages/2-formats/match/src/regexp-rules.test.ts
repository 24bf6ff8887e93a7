import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RegexpRules } from './regexp-rules.ts';
import { toRule } from './rule.ts';

const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 6 });
const pattern = fc.oneof(
  fc.record({
    kind: fc.constant('relglob'),
    text: textOf('a', 'ab', '/', '*', '**/', '?', '[ab]', '{a,', 'b}', '\\.', ','),
  }),
  fc.record({
    kind: fc.constant('relre'),
    text: textOf(
      'a',
      'ab',
      '/',
      '*',
      '+',
      '?',
      '|',
      '(',
      ')',
      '[]a]',
      '{0,1}',
      '{',
      '\\.',
      '\\x61',
      '(?i)',
      '(?!a)',
      '.',
      '\\w',
    ),
  }),
);
const paths = fc.sample(textOf('a', 'b', 'A', 'ab', '/', '.', ','), seeded(300));

test('every match of a pattern has its required text', () => {
  fc.assert(
    fc.property(pattern, (typed) => {
      try {
        const { matches, requiredText } = toRule(typed, 'trees');
        expect(paths.filter((path) => matches(path) && !path.includes(requiredText))).toEqual([]);
      } catch (error) {
        if (!isShoalError(error)) throw error;
      }
    }),
    seeded(2000),
  );
});

test.each([
  ['relglob', (n) => `*.ext${n}`, 'src/file.ext4321'],
  ['relre', (n) => `^build/gen${n}/.*\\.o$`, 'build/gen4321/x.o'],
])('a path meets few of 8,000 %s rules', (kind, textFor, path) => {
  const rules = new RegexpRules();
  for (let n = 0; n < 8000; n++) rules.add(toRule({ kind, text: textFor(n) }, 'trees'));
  let tried = 0;
  const matches = (text) => rules.some(text, (rule) => ++tried > 0 && rule.matches(text));
  expect([matches(path), matches(path.replace('4321', 'x'))]).toEqual([true, false]);
  expect(tried).toBeLessThan(10);
});
