import { splitLines, unifiedHunks } from '@shoal/delta';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { placeHunks } from './edit-hunk.ts';
import { applyChosen, formatHunk, type Hunk, splitHunks } from './hunk.ts';

const text = fc
  .tuple(
    fc.array(fc.constantFrom('a\n', 'b\n', 'c\n', '\n', '-d\n', '@@ e\n'), { maxLength: 25 }),
    fc.constantFrom('', 'a'),
  )
  .map(([lines, last]) => splitLines(lines.join('') + last));
const change = fc
  .tuple(text, text, fc.nat(4))
  .map(([old, fresh, context]) => ({ old, fresh, hunks: splitHunks(unifiedHunks(old, fresh, { context })) }));

test('taking some hunks gives the same text as undoing the others', () => {
  fc.assert(
    fc.property(change, fc.func(fc.boolean()), ({ old, fresh, hunks }, isTaken) => {
      const [taken, left] = [true, false].map((wanted) => hunks.filter((_, index) => isTaken(index) === wanted));
      expect(applyChosen(old, hunks, 'old')).toEqual(fresh);
      expect(applyChosen(fresh, hunks, 'new')).toEqual(old);
      expect(applyChosen(old, taken ?? [], 'old')).toEqual(applyChosen(fresh, left ?? [], 'new'));
    }),
  );
});

test('taking some lines gives the same text as undoing the others', () => {
  fc.assert(
    fc.property(change, fc.func(fc.boolean()), ({ old, fresh, hunks }, isTaken) => {
      const without = (wanted: boolean) =>
        hunks.map(
          (hunk, place): Hunk => ({
            ...hunk,
            leftOut: new Set([...hunk.lines.keys()].filter((line) => isTaken(place, line) === wanted)),
          }),
        );
      expect(applyChosen(old, without(false), 'old')).toEqual(applyChosen(fresh, without(true), 'new'));
    }),
  );
});

test('a hunk that comes back from the editor as it was does what it did', () => {
  fc.assert(
    fc.property(change, fc.constantFrom('old', 'new'), ({ old, fresh, hunks }, base) => {
      const lines = base === 'old' ? old : fresh;
      for (const hunk of hunks) {
        const placed = placeHunks(lines, splitHunks(formatHunk(hunk)), base, 0);
        expect(placed && applyChosen(lines, placed, base)).toEqual(applyChosen(lines, [hunk], base));
      }
    }),
  );
});

test('any edited text is either refused or applies', () => {
  const line = fc.constantFrom(
    '@@ -2,1 +0,0 @@\n',
    '@@ -99,0 +1,9 @@ f\n',
    ' a\n',
    '-a\n',
    '-b\n',
    '+c\n',
    '\\ x\n',
    '#\n',
    '+',
  );
  fc.assert(
    fc.property(text, fc.array(line), (lines, edited) => {
      for (const hunk of placeHunks(lines, splitHunks(edited), 'old', 2) ?? []) {
        const removed = hunk.lines.filter((one) => one.startsWith('-')).map((one) => one.slice(1));
        expect(lines.slice(hunk.start.old, hunk.start.old + removed.length)).toEqual(removed);
      }
    }),
  );
});
