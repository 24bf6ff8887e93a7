import { piecesOf } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { patchPieces } from './apply.ts';
import { makeCompactDelta } from './compact.ts';

test('a chain of deltas applies to a base in pieces of any size', () => {
  const text = fc
    .array(fc.constantFrom('a\n', 'bb\n', 'a line that is longer than a hunk header\n', 'c'))
    .map((lines) => Buffer.from(lines.join('')));
  const check = (texts: Buffer[], step: number) => {
    const deltas = texts.slice(1).map((next, index) => makeCompactDelta(texts[index], next));
    expect(Buffer.concat([...patchPieces(piecesOf(texts[0], step), deltas)])).toEqual(texts.at(-1));
  };
  fc.assert(
    fc.property(fc.array(text, { minLength: 1, maxLength: 5 }), fc.integer({ min: 1, max: 50 }), check),
    seeded(),
  );
});
