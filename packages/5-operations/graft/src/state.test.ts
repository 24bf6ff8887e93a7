import { ShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeCbor, encodeCbor } from './cbor.ts';
import { encodeGraftState, parseGraftState } from './state.ts';

const node = fc.stringMatching(/^[0-9a-f]{40}$/);
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const text = optional(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 300, size: 'max' }));
const states = fc.record({
  nodes: fc.array(node, { minLength: 1, maxLength: 30 }),
  made: fc.array(node),
  begunOn: optional(node),
  user: text,
  date: text,
  base: text,
  log: fc.boolean(),
  noCommit: fc.boolean(),
});

test.each([
  [23, '17'],
  [1000, '1903e8'],
  [1_000_000_000_000, '1b000000e8d4a51000'],
  [-100, '3863'],
  [[1, [true, null]], '820182f5f6'],
  [new Map([['a', Buffer.of(1, 2)]]), 'a14161420102'],
])('%o is %s in CBOR', (value, hex) => {
  expect(encodeCbor(value).toString('hex')).toBe(hex);
  expect(decodeCbor(Buffer.from(hex, 'hex'), 'item')).toEqual(value);
});

test('a state reads back as it was written, and a damaged one is refused or still well formed', () => {
  fc.assert(
    fc.property(states, fc.nat(), fc.nat(255), (state, place, byte) => {
      const bytes = encodeGraftState(state);
      expect(parseGraftState(bytes, 'graftstate')).toEqual(state);
      bytes[place % bytes.length] = byte;
      for (const damaged of [bytes, bytes.subarray(0, place % bytes.length)]) {
        try {
          expect(parseGraftState(damaged, 'graftstate').nodes.join('')).toMatch(/^(?:[0-9a-f]{40})*$/);
        } catch (error) {
          expect(error).toBeInstanceOf(ShoalError);
        }
      }
    }),
    seeded(100),
  );
});

test('the oldest format lists only the nodes', () => {
  const nodes = ['1'.repeat(40), 'b'.repeat(40)];
  expect(parseGraftState(Buffer.from(`${nodes.join('\n')}\n`), 'graftstate')).toEqual({ nodes, made: undefined });
});
