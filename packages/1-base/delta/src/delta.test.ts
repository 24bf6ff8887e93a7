import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  applyDelta,
  applyDeltas,
  commonPrefixSize,
  commonSuffixSize,
  encodeDelta,
  makeDelta,
  matchingBlocks,
  parseDelta,
} from './index.ts';

const text = fc
  .array(fc.constantFrom('a', 'b', '\n', 'a\n', 'b\n', 'line\n', '\0\xff\r'), { maxLength: 40, size: 'max' })
  .map((parts) => Buffer.from(parts.join(''), 'latin1'));
const hunk = (start, end, data = '') => ({ start, end, data: Buffer.from(data) });

test('a delta turns its base into the text, on whole lines', () => {
  const onBoundary = (bytes, at) => at === 0 || at === bytes.length || bytes[at - 1] === 0x0a;
  fc.assert(
    fc.property(text, text, (base, wanted) => {
      const delta = makeDelta(base, wanted);
      expect(applyDelta(base, delta)).toEqual(wanted);
      let shift = 0;
      for (const { start, end, data } of parseDelta(delta, base.length)) {
        expect(onBoundary(base, start) && onBoundary(base, end)).toBe(true);
        expect(onBoundary(wanted, start + shift) && onBoundary(wanted, start + shift + data.length)).toBe(true);
        shift += data.length - (end - start);
      }
    }),
    seeded(1000),
  );
});

test('a folded chain gives what splicing hunk by hunk gives', () => {
  const edits = fc.array(fc.tuple(fc.nat(9), fc.nat(5), fc.string({ maxLength: 6 })), { maxLength: 5 });
  fc.assert(
    fc.property(text, fc.array(edits, { maxLength: 12 }), (base, chain) => {
      let expected = base;
      const deltas = chain.map((steps) => {
        let at = 0;
        const advance = (by) => (at = Math.min(at + by, expected.length));
        const hunks = steps.map(([keep, drop, data]) => hunk(advance(keep), advance(drop), data));
        for (const { start, end, data } of hunks.toReversed()) {
          expected = Buffer.concat([expected.subarray(0, start), data, expected.subarray(end)]);
        }
        return encodeDelta(hunks);
      });
      expect(applyDeltas(base, deltas)).toEqual(expected);
    }),
    seeded(500),
  );
});

test.each([
  ['past the base', encodeDelta([hunk(0, 9)]), 'hunk 0..9 reaches past a base of 4 bytes'],
  ['backwards', encodeDelta([hunk(3, 2)]), 'hunk 3..2 is out of order'],
  ['overlapping', encodeDelta([hunk(0, 2), hunk(1, 3)]), 'hunk 1..3 is out of order'],
  ['cut in its header', encodeDelta([hunk(0, 1)]).subarray(0, 10), 'expected 4 bytes, found 2'],
  ['cut in its data', encodeDelta([hunk(0, 1, 'xyz')]).subarray(0, 13), 'expected 3 bytes, found 1'],
])('a hunk that is %s is corrupt', (_, delta, problem) => {
  expect(() => applyDelta(Buffer.from('base'), delta, 'f.i')).toThrow(
    expect.objectContaining({ code: 'corrupt', message: expect.stringContaining(`f.i: ${problem}`) }),
  );
});

test('scattered changes in a long text cost only their own lines', () => {
  const lines = Array.from({ length: 20_000 }, (_, i) => `line ${i}\n`);
  const base = Buffer.from(lines.join(''));
  const changed = Buffer.from(lines.map((line, i) => (i % 4 === 0 ? 'x\n' : line)).join(''));
  const hunks = parseDelta(makeDelta(base, changed), base.length);
  expect(hunks.map(({ data }) => data.toString())).toEqual(Array(5000).fill('x\n'));
});

test('lines too common to start a match still match at the edges', () => {
  const same = Array(200).fill('\n');
  expect(matchingBlocks([...same, 'a', ...same], [...same, 'b', ...same])).toEqual([
    { a: 0, b: 0, length: 200 },
    { a: 201, b: 201, length: 200 },
    { a: 401, b: 401, length: 0 },
  ]);
});

test('common prefixes and suffixes are measured to the byte', () => {
  fc.assert(
    fc.property(fc.nat(3000), fc.nat(3000), (before, after) => {
      const around = (middle) => Buffer.from('p'.repeat(before) + middle + 's'.repeat(after));
      expect(commonPrefixSize(around('a'), around('bb'))).toBe(before);
      expect(commonSuffixSize(around('a'), around('bb'))).toBe(after);
      expect(commonPrefixSize(around(''), around(''))).toBe(before + after);
    }),
    seeded(),
  );
});
