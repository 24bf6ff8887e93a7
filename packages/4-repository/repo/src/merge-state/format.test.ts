import { isShoalError, NULL_NODE } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeMergeState, parseMergeState } from './format.ts';

const node = fc.oneof(fc.constant(NULL_NODE), fc.stringMatching(/^[0-9a-f]{40}$/));
const path = fc.stringMatching(/^[a-z/ \xe9]{1,12}$/);
const word = fc.stringMatching(/^[a-z-]{1,8}$/);
const mapOf = (key, value) => fc.array(fc.tuple(key, value), { maxLength: 4 }).map((pairs) => new Map(pairs));
const conflict = fc.oneof(
  fc.record({
    kind: fc.constant('file'),
    resolved: fc.boolean(),
    local: fc.record({ path, flag: fc.constantFrom('', 'x', 'l'), exists: fc.boolean() }),
    base: fc.record({ path, node }),
    other: fc.record({ path, node }),
  }),
  fc.record({ kind: fc.constant('path'), resolved: fc.boolean(), details: fc.tuple(path, fc.constantFrom('l', 'r')) }),
);
const state = fc.record({
  local: node,
  other: node,
  labels: fc.array(fc.constantFrom('working copy', 'größer'), { maxLength: 3 }),
  conflicts: mapOf(path, conflict),
  extras: mapOf(path, mapOf(word, word)),
});

test('a merge state reads back as it was written', () => {
  fc.assert(
    fc.property(state, (written) => {
      expect(parseMergeState(encodeMergeState(written).state2, 'state2')).toEqual(written);
    }),
    seeded(),
  );
});

test('a damaged merge state is read or refused, and never crashes the reader', () => {
  fc.assert(
    fc.property(state, fc.nat(), fc.nat(255), (written, at, byte) => {
      const bytes = encodeMergeState(written).state2;
      bytes[at % bytes.length] = byte;
      try {
        expect(parseMergeState(bytes, 'state2').local).toHaveLength(NULL_NODE.length);
      } catch (error) {
        expect(isShoalError(error, 'corrupt', 'unsupported')).toBe(true);
      }
    }),
    seeded(),
  );
});
