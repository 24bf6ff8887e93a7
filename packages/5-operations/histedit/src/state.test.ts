import { ShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VERBS } from './plan/step.ts';
import { encodeState, parseState } from './state.ts';
import { resolveSuccessors } from './successors.ts';

const node = fc.stringMatching(/^[0-9a-f]{40}$/);
const states = fc.record({
  parent: node,
  originalParent: node,
  keep: fc.boolean(),
  steps: fc.array(fc.record({ verb: fc.constantFrom(...Object.keys(VERBS)), node })),
  replacements: fc.array(fc.tuple(node, fc.array(node, { maxLength: 2 }))),
  backup: fc.constantFrom('', 'strip-backup/one-histedit.hg'),
  isApplied: fc.boolean(),
});

test('a state reads back as it was written, and one that lacks a line before its last is refused', () => {
  fc.assert(
    fc.property(states, fc.nat(2), (state, lost) => {
      const bytes = encodeState(state);
      expect(parseState(bytes, 'state')).toEqual(state);
      const damaged = Buffer.from(bytes.toString().split('\n').toSpliced(lost, 1).join('\n'));
      expect(() => parseState(damaged, 'state')).toThrow(ShoalError);
    }),
    seeded(100),
  );
});

test('replacements are followed to their ends, even round a cycle', () => {
  const replacements = 'a:A b:t A:F t:F c: d:x x:y y:x'.split(' ').map((pair) => [pair[0], [...pair.slice(2)]]);
  expect(resolveSuccessors(replacements)).toEqual({
    ofOriginals: new Map(Object.entries({ a: ['F'], b: ['F'], c: [], d: [] })),
    temporary: ['A', 't', 'x', 'y'],
    final: ['F'],
  });
});
