import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatLineTable, parseLineTable } from './line-table.ts';
import { planAbsorb } from './plan.ts';
import { Weave } from './weave.ts';

/** Each letter is a line. */
function absorbed(stack: string, wanted: string): string {
  const versions = stack.split(' ').map((text) => [...text]);
  const weave = Weave.of(versions);
  const fixed = weave.replace(planAbsorb(weave, versions.at(-1) ?? [], [...wanted]).flatMap((one) => one.absorbed));
  return versions.map((_, version) => fixed.linesIn(version).join('')).join(' ');
}

test.each([
  ['lines of one draft', 'a abc abcd', 'aXYZd', 'a aXYZ aXYZd'],
  ['lines of two drafts, one for one', 'a ab abc', 'aBC', 'a aB aBC'],
  ['lines of two drafts, deleted', 'a abc abcde', 'abe', 'a ab abe'],
  ['not lines of two drafts that grow', 'a ab abc', 'aXYZ', 'a ab abc'],
  ['not a public line', 'a ab', 'AB', 'a aB'],
  ['an insertion beside one draft', 'az abz', 'abXz', 'az abXz'],
  ['not an insertion between two', 'a ab abc', 'abXc', 'a ab abc'],
  ['not lines around one that a later draft deleted', 'a abcd abd', 'aX', 'a abcd abd'],
])('it absorbs %s', (_, stack, wanted, expected) => {
  expect(absorbed(stack, wanted)).toBe(expected);
});

test('a weave and its table give every version back', () => {
  const text = fc.tuple(fc.array(fc.constantFrom('a\n', 'b\n', '\n', 'HG: c\n', ' : \r\n')), fc.subarray(['a']));
  fc.assert(
    fc.property(
      fc.array(
        text.map((parts) => parts.flat()),
        { minLength: 1 },
      ),
      (versions) => {
        const [weave, columns] = [Weave.of(versions), versions.map((_, version) => ({ version, title: 'title' }))];
        expect(versions.map((_, version) => weave.linesIn(version))).toEqual(versions);
        expect([...parseLineTable(formatLineTable('file', columns, weave), columns).values()]).toEqual(versions);
      },
    ),
  );
});
