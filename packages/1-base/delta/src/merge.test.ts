import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mergeTexts } from './merge.ts';

const HG_MODES = {
  markers: 'merge',
  'markers-with-base': 'merge3',
  'markers-with-diff': 'mergediff',
  union: 'union',
  local: 'local',
  other: 'other',
};
const LABELS = { local: 'mine', base: 'start', other: 'theirs' };

const ORACLE = `from mercurial import simplemerge
def answer(q):
    def side(name, label):
        made = simplemerge.MergeInput(None, label)
        made.set_text(q[name].encode())
        return made
    text, conflicts = simplemerge.simplemerge(side('local', b'mine'), side('base', b'start'), side('other', b'theirs'), q['mode'].encode())
    return {'text': text.decode(), 'hasConflicts': conflicts}`;

/** Few distinct lines give many equally good matches, which is where two merge algorithms could differ. */
const line = fc.constantFrom('a\n', 'b\n', 'c\n', 'd\n', '}\n', '\n', 'e\r\n', 'f');
const edits = fc.array(fc.tuple(fc.nat(30), fc.nat(3), fc.array(line, { maxLength: 3 })), { maxLength: 4 });
const versions = fc.tuple(fc.array(line, { maxLength: 30, size: 'max' }), edits, edits).map(([base, ...sides]) => {
  const [local, other] = sides.map((side) =>
    side.reduce((lines, [at, count, added]) => lines.toSpliced(at, count, ...added), base),
  );
  return { local: local.join(''), base: base.join(''), other: other.join('') };
});

test('every style gives the text that hg gives', () => {
  using box = new Sandbox();
  const cases = fc.sample(fc.tuple(versions, fc.constantFrom(...Object.keys(HG_MODES))), seeded(2000));
  const answers = askHg(
    box,
    ORACLE,
    cases.map(([texts, style]) => ({ ...texts, mode: HG_MODES[style] })),
  );
  for (const [i, [texts, style]] of cases.entries()) {
    expect(mergeTexts(texts, style, LABELS), JSON.stringify({ texts, style })).toEqual(answers[i]);
  }
});
