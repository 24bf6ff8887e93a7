import { isShoalError, pathFromText } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { auditPath } from './audit.ts';
import { encodeDirstate, normalEntry, parseDirstate } from './dirstate.ts';

const int32 = fc.integer({ min: -2, max: 2 ** 31 - 2 });
const path = fc.uint8Array({ min: 1, minLength: 1 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
const node = fc.uint8Array({ minLength: 20, maxLength: 20 }).map((bytes) => Buffer.from(bytes).toString('hex'));
const entry = fc.record(
  { state: fc.constantFrom(...'narm'), mode: int32, size: int32, mtime: int32, copySource: path },
  { requiredKeys: ['state', 'mode', 'size', 'mtime'] },
);
const dirstate = fc.record({
  p1: node,
  p2: node,
  entries: fc.array(fc.tuple(path, entry)).map((rows) => new Map(rows)),
});

test('a dirstate reads back as it was written', () => {
  const property = fc.property(dirstate, (state) => {
    expect(parseDirstate(encodeDirstate(state, 2 ** 31), 'dirstate')).toEqual(state);
  });
  fc.assert(property, seeded());
});

test('a cut or damaged dirstate parses or gives a typed error', () => {
  const property = fc.property(dirstate, fc.nat(), fc.nat(), fc.nat(255), (state, cut, at, value) => {
    const bytes = encodeDirstate(state, 0);
    bytes[at % bytes.length] = value;
    try {
      expect(parseDirstate(bytes.subarray(0, cut % (2 * bytes.length)), 'dirstate').p1).toHaveLength(40);
    } catch (error) {
      expect(isShoalError(error, 'corrupt'), String(error)).toBe(true);
    }
  });
  fc.assert(property, seeded());
});

test('a file stamped in the current second is left to be compared', () => {
  const stamped = (mtime) => normalEntry({ mode: 0o100644, size: 1, mtime });
  const entries = new Map(Object.entries({ old: stamped(99), fresh: stamped(100) }));
  const read = parseDirstate(encodeDirstate({ p1: '1'.repeat(40), p2: '0'.repeat(40), entries }, 100), 'dirstate');
  expect([...read.entries.values()].map(({ mtime }) => mtime)).toEqual([99, -1]);
});

test.each([
  '',
  '/etc/passwd',
  '../x',
  'a/../../x',
  'a//b',
  'a/',
  './a',
  '.hg/hgrc',
  '.HG/hgrc',
  'a/.Hg/x',
  '.hg./x',
  'HG~1/x',
  '.h\u200cg/x',
  'a\nb',
  'a\0b',
])('the path %j is refused', (text) => expect(() => auditPath(pathFromText(text))).toThrow(/^path contains/));

test.each(['a', '.hgtags', 'a/.hgignore', '..a', 'a..', 'x.hg/y', 'é/~1', '-rf', 'a\\b'])(
  'the path %j is allowed',
  (text) => {
    expect(() => auditPath(pathFromText(text))).not.toThrow();
  },
);
