import { askHg, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatList, parseList } from '../hgrc/list.ts';
import { INVALID, size } from './types.ts';

const ORACLE = `
from mercurial.utils.stringutil import parselist
def answer(text):
    return [item.decode() for item in parselist(text.encode())]`;

function listsAsHgReadsThem(texts: string[]) {
  using box = new Sandbox();
  return askHg(box, ORACLE, texts);
}

test('lists are read as hg reads them', () => {
  const texts = [
    '',
    ', ,',
    'a,b c\n d,,e,',
    'this,is "a small" ,test',
    '"a, b""c"d',
    '"unclosed a b',
    'in"side a\\"b',
    '"say \\"hi\\"" c:\\dir\\',
    '"ends in\\"',
    '"" a',
    'é\u00a0è',
  ];
  expect(texts.map(parseList)).toEqual(listsAsHgReadsThem(texts));
});

test('a formatted list reads back, here and in hg', () => {
  const item = fc.string({ unit: fc.constantFrom('a', 'é', ' ', ',', '"', '\\', '\n', '\t'), maxLength: 5 });
  const lists = fc
    .sample(fc.array(item, { maxLength: 3 }), seeded(400))
    .filter((list) => formatList(list) !== undefined);
  const texts = lists.map(formatList);
  expect(lists.length).toBeGreaterThan(100);
  expect(texts.map(parseList)).toEqual(lists);
  expect(listsAsHgReadsThem(texts)).toEqual(lists);
});

test.each([
  ['30', 30],
  ['2.2kb', 2252],
  ['6M', 6 << 20],
  ['1000 GB', 1000 * 2 ** 30],
  ['5b', 5],
  ['', INVALID],
  ['mb', INVALID],
  ['-1k', INVALID],
  ['1,5 MB', INVALID],
  ['1e999', INVALID],
])('the size %j', (text, bytes) => {
  expect(size(0, '').parse(text, { env: {}, cwd: '/' })).toBe(bytes);
});
