import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { earliestBlocks, internedHunks, LineInterner, matchingBlocks, splitLines, unifiedHunks } from './index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/** A text of the given lines, and the same after a few edits. */
function editedPair(line, minLength, maxLength) {
  const edit = fc.tuple(fc.nat(maxLength), fc.nat(4), fc.array(line, { maxLength: 4 }));
  const lines = fc.array(line, { minLength, maxLength, size: 'max' });
  return fc.tuple(lines, fc.array(edit, { maxLength: 12 })).map(([before, edits]) => {
    const after = edits.reduce(
      (text, [at, drop, added]) => text.toSpliced(at % (text.length + 1), drop, ...added),
      before,
    );
    return [before.join(''), after.join('')];
  });
}

const lineOf = (kinds) => fc.nat(kinds).map((kind) => `${kind}\n`);

test('the matching blocks are those of hg', () => {
  const few = fc.array(lineOf(4), { maxLength: 30, size: 'max' }).map((lines) => lines.join(''));
  const mostlyCommon = fc.oneof({ arbitrary: fc.constant('\n'), weight: 3 }, lineOf(40));
  const long = (step) =>
    Array.from({ length: 33_000 }, (_, i) => (i % step ? `${i % 7 ? i : i % 50}\n` : 'x\n')).join('');
  const pairs = [
    ...fc.sample(fc.tuple(few, few), seeded(2000)),
    ...fc.sample(editedPair(lineOf(2), 0, 60), seeded(1000)),
    ...fc.sample(editedPair(lineOf(30), 0, 200), seeded(200)),
    ...fc.sample(editedPair(mostlyCommon, 1100, 1600), { ...seeded(), numRuns: 40 }),
    [long(2900), long(4100)],
  ];
  const code =
    'from mercurial import mdiff\ndef answer(q): return mdiff.get_matching_blocks(q[0].encode(), q[1].encode())';
  const expected = askHg(box, code, pairs);
  for (const [index, [before, after]] of pairs.entries()) {
    const blocks = matchingBlocks(splitLines(before), splitLines(after)).map(({ a, b, length }) => [a, b, length]);
    expect(blocks.join(' '), JSON.stringify([before, after])).toBe(expected[index].join(' '));
  }
});

test('hunks are those of hg, whatever white space is ignored', () => {
  const piece = fc.constantFrom(
    'a\n',
    'b\n',
    'a b\n',
    'a  b\n',
    ' a\n',
    'a \n',
    'a\r\n',
    '\n',
    '\n',
    ' \n',
    '\t',
    'c',
    '\f\n',
  );
  const flag = fc.boolean();
  const options = fc.record({
    context: fc.nat(3),
    showFunction: flag,
    ignoreAllSpace: flag,
    ignoreSpaceChange: flag,
    ignoreSpaceAtEol: flag,
    ignoreBlankLines: flag,
  });
  // hg can garble a last line that has no newline when it also ignores white space.
  const cases = fc.sample(fc.tuple(editedPair(piece, 0, 30), options), seeded(3000)).map(([texts, chosen]) => {
    const end = chosen.ignoreAllSpace || chosen.ignoreBlankLines ? '\n' : '';
    return [texts.map((text) => text + end), chosen];
  });
  const code = `from mercurial import mdiff
def answer(q):
    (a, b), o = q
    opts = mdiff.diffopts(context=o['context'], showfunc=o['showFunction'], ignorews=o['ignoreAllSpace'],
        ignorewsamount=o['ignoreSpaceChange'], ignorewseol=o['ignoreSpaceAtEol'], ignoreblanklines=o['ignoreBlankLines'])
    hunks = mdiff.unidiff(a.encode(), b'', b.encode(), b'', b'f', b'f', False, opts)[1]
    return b''.join(line for hunk in hunks for line in hunk[1]).decode()`;
  const expected = askHg(box, code, cases);
  for (const [index, [[before, after], chosen]] of cases.entries()) {
    expect(unifiedHunks(before, after, chosen).join(''), JSON.stringify(cases[index])).toBe(expected[index]);
  }
});

test('the earliest blocks are those by which hg grep compares matching lines', () => {
  const pairs = [
    ...fc.sample(editedPair(lineOf(3), 0, 30), seeded(500)),
    ...fc.sample(editedPair(lineOf(70), 190, 260), seeded(50)),
  ];
  const code = `import difflib
def answer(q): return difflib.SequenceMatcher(None, q[0].splitlines(), q[1].splitlines()).get_matching_blocks()`;
  const found = pairs.map((texts) =>
    earliestBlocks(...texts.map(splitLines)).map(({ a, b, length }) => [a, b, length]),
  );
  const eachLine = (blocks) =>
    blocks.flatMap(([a, b, length]) => Array.from({ length }, (_, i) => `${a + i}:${b + i}`)).join();
  expect(found.map(eachLine)).toEqual(askHg(box, code, pairs).map(eachLine));
});

test('an interner gives the same hunks, whatever texts it has seen before', () => {
  const pair = editedPair(fc.constantFrom('a\n', 'b\n', ' a\n', 'a \n', '\n', ' ', 'c'), 0, 20);
  const flags = ['ignoreAllSpace', 'ignoreSpaceChange', 'ignoreSpaceAtEol', 'ignoreBlankLines', 'showFunction'];
  fc.assert(
    fc.property(fc.array(pair, { maxLength: 4 }), fc.subarray(flags), (pairs, chosen) => {
      const options = { context: 1, ...Object.fromEntries(chosen.map((flag) => [flag, true])) };
      const interner = new LineInterner(options);
      for (const [a, b] of pairs)
        expect(internedHunks(interner, Buffer.from(a), Buffer.from(b), options)).toEqual(unifiedHunks(a, b, options));
    }),
    seeded(500),
  );
});
