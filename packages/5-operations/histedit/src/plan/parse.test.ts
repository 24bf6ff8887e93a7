import { ShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyVerbMarks, checkPlan, parsePlan } from './parse.ts';

const RULES = {
  listed: new Set('abc'),
  isPublic: (node) => node === 'z',
  dropsMissing: false,
  mayStartWithFold: false,
};
const stepsOf = (text) => parsePlan(text).map(({ verb, name }) => ({ verb, node: name }));
const textOf = (steps) => steps.map(({ verb, node }) => `${verb} ${node}`).join(', ');

test('comments, blank lines, short verbs and text after the changeset are allowed', () => {
  expect(textOf(stepsOf('# note\r\n\n  p a 1 one\r\nf\tb\n_multifold c'))).toBe('pick a, fold b, fold c');
});

test('any text is refused, or gives a plan with one step for each changeset', () => {
  const words = fc.constantFrom('pick', 'd', 'fold', 'base', 'constructor', '#', '');
  const lines = fc.array(
    fc.tuple(words, fc.constantFrom(...'abcxz', '')).map((line) => line.join(' ')),
    { maxLength: 4 },
  );
  fc.assert(
    fc.property(lines, fc.boolean(), (plan, dropsMissing) => {
      let steps;
      try {
        steps = checkPlan(stepsOf(plan.join('\n')), { ...RULES, dropsMissing });
      } catch (error) {
        return void expect(error).toBeInstanceOf(ShoalError);
      }
      expect(steps.flatMap(({ verb, node }) => (verb === 'base' ? [] : node)).sort()).toEqual([...'abc']);
    }),
    seeded(1000),
  );
});

test('a plan may start with a fold only while that fold is under way', () => {
  const steps = stepsOf('fold a\npick b\npick c');
  expect(() => checkPlan(steps, RULES)).toThrow('first changeset cannot use verb "fold"');
  expect(checkPlan(steps, { ...RULES, mayStartWithFold: true })).toEqual(steps);
});

test('a marked summary chooses its verb and its place', () => {
  const summaries = { a: 'one', b: 'two', c: 'Roll! one', d: 'drop! other', e: 'wow! one' };
  const picks = Object.keys(summaries).map((node) => ({ verb: 'pick', node }));
  expect(textOf(applyVerbMarks(picks, (node) => summaries[node]))).toBe('pick a, roll c, pick b, drop d, pick e');
});
