import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeOldMarker } from './format.ts';
import { encodeMarkers, MarkerSet } from './marker-set.ts';
import { SuccessorSets } from './successor-sets.ts';

const nodeOf = (number) => number.toString(16).padStart(40, '0');
const node = fc.integer({ min: 1, max: 6 }).map(nodeOf);
const marker = fc.record({
  predecessor: node,
  successors: fc.uniqueArray(node, { maxLength: 3 }),
  parents: fc.option(fc.uniqueArray(node, { maxLength: 2 }), { nil: undefined }),
  flags: fc.nat(1),
  date: fc.record({
    seconds: fc.nat().map((count) => count / 4),
    offset: fc.integer({ min: -720, max: 720 }).map((minutes) => minutes * 60),
  }),
  metadata: fc
    .constantFrom(
      [],
      [
        ['note', 'a: é'],
        ['user', 'me'],
      ],
    )
    .map((items) => new Map(items)),
});
const PLAIN = { flags: 0, date: { seconds: 0, offset: 0 }, metadata: new Map() };
const fromPairs = (pairs) =>
  new MarkerSet(
    encodeMarkers(pairs.map(([old, ...now]) => ({ ...PLAIN, predecessor: nodeOf(old), successors: now.map(nodeOf) }))),
    'obsstore',
  );

test('both versions give back the markers, and find them by node', () => {
  const property = fc.property(fc.array(marker), node, (markers, wanted) => {
    for (const bytes of [encodeMarkers(markers), Buffer.concat([Buffer.of(0), ...markers.map(encodeOldMarker)])]) {
      const set = new MarkerSet(bytes, 'obsstore');
      expect([...set]).toEqual(markers);
      expect(set.from(wanted)).toEqual(markers.filter(({ predecessor }) => predecessor === wanted));
      expect(set.to(wanted)).toEqual(markers.filter(({ successors }) => successors.includes(wanted)));
    }
  });
  fc.assert(property, seeded(100));
});

test.each([
  ['a split whose piece is pruned', [[1, 2, 3], [3]], [[2]]],
  [
    'a split whose piece has diverged',
    [
      [1, 2, 3],
      [3, 4],
      [3, 5],
    ],
    [
      [2, 4],
      [2, 5],
    ],
  ],
  [
    'two ways to one successor',
    [
      [1, 2],
      [1, 3],
      [2, 3],
    ],
    [[3]],
  ],
  [
    'a cycle',
    [
      [1, 2],
      [2, 1],
    ],
    [],
  ],
  ['a very long chain', Array.from({ length: 20_000 }, (_, index) => [index + 1, index + 2]), [[20_001]]],
])('the latest successors of %s', (_, pairs, expected) => {
  const sets = new SuccessorSets(fromPairs(pairs), () => true, 'latest').of(nodeOf(1));
  expect(sets.map(({ nodes }) => nodes)).toEqual(expected.map((numbers) => numbers.map(nodeOf)));
});
