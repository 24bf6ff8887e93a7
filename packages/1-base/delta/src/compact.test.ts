import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyDelta } from './apply.ts';
import { makeCompactDelta } from './compact.ts';
import { parseDelta } from './hunks.ts';
import { makeDelta } from './make.ts';

const lineOf = (number) => `line ${number} of a text, with the remainder ${(number * 7919) % 1009}\n`;
const linesFrom = (first, count) => Array.from({ length: count }, (_, index) => lineOf(first + index));
const textOf = (lines) => Buffer.from(lines.join(''));

test('the delta gives the text, even where the texts repeat themselves or have no lines', () => {
  const piece = fc.oneof(
    fc.tuple(fc.nat(60), fc.nat(30)).map(([first, count]) => linesFrom(first, count).join('')),
    fc.tuple(fc.constantFrom('\0', '\n', 'ab'), fc.nat(300)).map(([unit, count]) => unit.repeat(count)),
    fc.string(),
  );
  const pieces = fc.array(fc.tuple(piece, fc.constantFrom('both', 'both', 'base', 'text')));
  const property = fc.property(pieces, (list) => {
    const [base, text] = ['text', 'base'].map((other) =>
      textOf(list.flatMap(([part, side]) => (side === other ? [] : part))),
    );
    expect(applyDelta(base, makeCompactDelta(base, text)).equals(text)).toBe(true);
  });
  fc.assert(property, seeded());
});

test('a changed word costs only its own bytes, however far it is from the next', () => {
  const base = textOf(linesFrom(0, 2000));
  const text = Buffer.from(base.toString().replace('line 5 ', 'line five ').replace('line 1900 ', 'line many '));
  const hunks = parseDelta(makeCompactDelta(base, text), base.length);
  expect(hunks.map(({ data }) => data.toString())).toEqual(['five', 'many']);
});

test.each([
  ['a long deletion', (lines) => lines.toSpliced(100, 1500)],
  ['a long insertion', (lines) => lines.toSpliced(100, 0, ...linesFrom(5000, 1500))],
  ['a change to every third line', (lines) => lines.map((line, index) => (index % 3 ? line : `# ${line}`))],
  ['new lines that quote later ones', (lines) => lines.toSpliced(10, 0, ...linesFrom(5000, 3), ...linesFrom(50, 4))],
])('%s costs no more than in a delta of lines', (_name, edit) => {
  const lines = linesFrom(0, 2000);
  const [base, text] = [textOf(lines), textOf(edit(lines))];
  expect(makeCompactDelta(base, text).length).toBeLessThanOrEqual(makeDelta(base, text).length);
});
