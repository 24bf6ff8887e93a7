import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileTemplate } from './evaluate.ts';
import { dictOf, listOf, Timestamp, toText } from './values/value.ts';

const doubling = Array.from({ length: 30 }, (_, i) => [`d${i}`, `"{d${i + 1}}{d${i + 1}}"`]);
const vocabulary = {
  keywords: { rev: () => 7 },
  functions: {},
  templates: new Map([['loop', '{loop}']]),
  aliases: new Map([['self', 'self'], ['broken', '(1'], ['twice(x)', '"{x}{x}"'], ...doubling]),
};
const fields = {
  files: listOf('file', ['a', 'b']),
  extras: dictOf([['k', 'v']]),
  date: new Timestamp(0, 0),
  source: undefined,
};
const render = (text, more = {}) => toText(compileTemplate(text, vocabulary)({ fields: { ...fields, ...more } }));

function failure(text) {
  try {
    return render(text);
  } catch (error) {
    if (!isShoalError(error)) throw error;
    return error;
  }
}

test('an unknown keyword prints nothing', () => {
  expect(render('<{nosuch}{constructor}>')).toBe('<>');
});

test.each([
  ['{rev', 'parse error at 1: unterminated template expansion'],
  ['{rev rev}', 'parse error at 5: invalid token'],
  ['{"abc}', 'parse error at 2: unterminated string'],
  ['{if(rev,)}', 'parse error at 8: not a prefix: )'],
  ['{(rev}', 'parse error at 5: unexpected token: end'],
  ['{rev $}', 'parse error at 5: syntax error'],
  ['{if(False, rev|nosuch)}', "parse error: unknown function 'nosuch'"],
  ['{if(rev)}', 'parse error: if expects two or three arguments'],
  ['{pad(rev, 3, side=1)}', "parse error: pad got an unexpected keyword argument 'side'"],
  ['{rev|isodate}', 'parse error: not a date tuple nor a string'],
  ['{rev % "x"}', 'parse error: 7 is not iterable of mappings'],
  ['{rev / 0}', 'division by zero is not defined'],
  ['{loop}', "recursive reference 'loop' in template"],
  ['{self}', 'parse error: infinite expansion of template alias "self" detected'],
  ['{broken}', 'bad definition of template alias "broken": at 2: unexpected token: end'],
  ['{d0}', 'parse error: template grows to more than 100000 parts'],
])('%s is refused', (text, message) => {
  expect(failure(text).message).toBe(message);
});

test('a syntax error points at its position', () => {
  expect(failure('a {rev $}').hint).toBe('a {rev $}\n        ^ here');
});

test.each([
  ['(', ')'],
  ['"{', '}"'],
  ['-', ''],
  ['', '+1'],
  ['if(rev,', ')'],
])('%s1%s nests only so far', (before, after) => {
  const nested = (depth) => `{${before.repeat(depth)}1${after.repeat(depth)}}`;
  expect(render(nested(50))).toMatch(/1$/);
  expect(failure(nested(20_000)).message).toBe('parse error: template nests more than 200 levels deep');
});

test('a field that only other rows have is empty, and an alias may be its own argument', () => {
  expect(render('{if(source, "y", "n")}{twice(twice(rev))}')).toBe('n7777');
});

test('any template prints or fails with a clear error', () => {
  const names = 'rev files extras date if pad join get dict min json fill word sub search filter twice count'.split(
    ' ',
  );
  const token = fc.constantFrom(...names, ...'{}()"\'|%.,=+-/\\ 01é');
  const check = (tokens) => {
    const result = failure(`{${tokens.join('')}}`);
    expect(typeof result === 'string' || result.message !== '').toBe(true);
  };
  fc.assert(fc.property(fc.array(token, { maxLength: 9 }), check), seeded(2000));
});

test('json gives any text back, in plain ASCII', () => {
  const check = (text) => {
    const json = render('{text|json}', { text });
    expect([JSON.parse(json), /^[ -~]*$/.test(json)]).toEqual([text, true]);
  };
  fc.assert(fc.property(fc.string({ unit: 'binary' }), check), seeded());
});
