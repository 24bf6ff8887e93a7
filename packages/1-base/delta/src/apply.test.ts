import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { streamingPatcher } from './apply.ts';
import { makeCompactDelta } from './compact.ts';

test('a chain of deltas applies to a base in pieces of any size', () => {
  const text = fc
    .array(fc.constantFrom('a\n', 'bb\n', 'a line that is longer than a hunk header\n', 'c'))
    .map((lines) => Buffer.from(lines.join('')));
  const check = (texts: Buffer[], step: number) => {
    const patch = streamingPatcher(texts.slice(1).map((next, index) => makeCompactDelta(texts[index], next)));
    const patched = [];
    for (let at = 0; at < texts[0].length; at += step) patched.push(...patch(texts[0].subarray(at, at + step)));
    expect(Buffer.concat([...patched, ...patch(Buffer.alloc(0))])).toEqual(texts.at(-1));
  };
  fc.assert(
    fc.property(fc.array(text, { minLength: 1, maxLength: 5 }), fc.integer({ min: 1, max: 50 }), check),
    seeded(),
  );
});
