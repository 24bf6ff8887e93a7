import { type OfferedFile, type OfferedHunk, type PickRequest, pathFromText } from '@shoal/core';
import { columnWidth } from '@shoal/query';
import type { Screen, ScreenRow, ScreenSize } from '@shoal/terminal';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pickChanges } from './pick.ts';

const hunk = (...lines: string[]): OfferedHunk => ({
  above: [' above\n'],
  lines: lines.map((line) => pathFromText(`${line}\n`)),
  below: [' below\n'],
});
const file = (name: string, hunks: OfferedHunk[], rest = {}): OfferedFile<OfferedHunk> => ({
  ...{ status: 'M', name, notes: [], hunks, isIndivisible: false, changesWithoutHunks: false },
  ...rest,
});
const REQUEST: PickRequest<OfferedHunk> = {
  verb: 'record',
  files: [
    file('a', [hunk('-1', '+2'), hunk('+3', '+4', `+日本語😀\t\x1b[31m\r${'長'.repeat(30)}`)]),
    file('gone', [hunk('-5', '-6')], { status: 'R', isIndivisible: true, changesWithoutHunks: true }),
    file('moved', [hunk('+7')], { notes: ['renamed from old'], changesWithoutHunks: true }),
  ],
  headingOf: () => '@@\n',
  edit: async (place) => (place === 0 ? [hunk('+8'), hunk('+9')] : 'it does not apply'),
  review: async (picks) => picks.map((one, place) => (place === 0 ? undefined : one)),
};

/** Types `events`, where a size is a resize, and then confirms. */
async function play(events: readonly (string | ScreenSize)[], request = REQUEST) {
  const [queue, frames] = [[...events, 'c'], [] as (ScreenSize & { drawn: readonly ScreenRow[] })[]];
  let [size, isOpen] = [{ columns: 60, rows: 12 }, false];
  const screen: Screen = {
    async open() {
      isOpen = true;
      return size;
    },
    async show(drawn) {
      expect(isOpen).toBe(true);
      frames.push({ ...size, drawn });
      const event = queue.shift() ?? 'c';
      if (typeof event !== 'string') size = event;
      return { ...size, key: typeof event === 'string' ? event : undefined };
    },
    async close() {
      isOpen = false;
    },
  };
  const picks = await pickChanges(screen, request, { signal: new AbortController().signal }).finally(() =>
    expect(isOpen).toBe(false),
  );
  const taken = picks?.map((hunks) =>
    hunks?.flatMap((one) => one.hunk.lines.flatMap((line, place) => (one.leftOut.has(place) ? [] : line[1]))).join(''),
  );
  return { taken: taken?.map((lines) => lines?.replace(/[^\d]/, 'w') ?? '-').join(' '), frames };
}

test.each([
  ['', '1234w 56 7'],
  ['q', undefined],
  ['x', '- 56 7'],
  ['A', '- - -'],
  ['A A', '1234w 56 7'],
  ['l ENTER', '34w 56 7'],
  ['RIGHT RIGHT ENTER ENTER j ENTER', '4w 56 7'],
  ['l l x a', '1 - -'],
  ['l l x j j j j X', 'w 56 7'],
  ['J l l x', '1234w - 7'],
  ['G l x', '1234w 56 '],
  ['A G l l x', '- - 7'],
  ['l l H H j x', '1234w - 7'],
  ['l l f J x K h F j x', '12 - 7'],
  ['l e x', '934w 56 7'],
  ['G l e', '1234w 56 7'],
  ['? x x x', '- 56 7'],
  ['r', '- 56 7'],
])('the keys "%s" take %s', async (keys, expected) => {
  expect((await play(keys.split(' '))).taken).toBe(expected);
});

test('it shows the tree, and why an edit failed', async () => {
  const { frames } = await play(['j', 'x', 'j', 'l', 'e']);
  expect(frames.at(-1)?.drawn.map(({ text }) => text.trimEnd())).toEqual([
    'Choose changes to record: 2 of 3 files',
    '[x]>M a',
    '[ ]>R gone',
    '[x] M moved (renamed from old)',
    '  [x] @@',
    '         above',
    '    [x] +7',
    '         below',
    ...['', '', ''],
    'it does not apply',
  ]);
});

test('Ctrl-C and a failing editor give the terminal back', async () => {
  await expect(play(['l', 'CTRL_C'])).rejects.toThrow('interrupted!');
  await expect(play(['l', 'e'], { ...REQUEST, edit: () => Promise.reject(new Error('no')) })).rejects.toThrow('no');
});

test('after any keys and sizes, every row fits and the cursor is on the screen', async () => {
  const key = fc.constantFrom(...'jjjkJKllhHgGfFxXAae', 'ENTER', 'CTRL_L');
  const size = fc.record({ columns: fc.integer({ min: 2, max: 90 }), rows: fc.integer({ min: 1, max: 20 }) });
  const events = fc.array(fc.oneof({ arbitrary: key, weight: 5 }, size), { maxLength: 30, size: 'max' });
  await fc.assert(
    fc.asyncProperty(events, async (typed) => {
      for (const { columns, rows, drawn } of (await play(typed)).frames) {
        expect(drawn.length).toBeLessThanOrEqual(rows);
        expect(drawn.filter(({ text }) => columnWidth(text) > columns || /\p{Cc}/u.test(text))).toEqual([]);
        expect(drawn.some(({ isInverse, style }) => isInverse && style !== 'plain')).toBe(true);
      }
    }),
    { numRuns: 50 },
  );
});
