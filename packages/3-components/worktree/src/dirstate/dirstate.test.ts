import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DirstateEntries } from './entries.ts';
import { isNormal, normalEntry, trackingOf, unstampedEntry } from './entry.ts';
import { encodeDirstate, parseDirstate } from './file.ts';
import { hashName, viewOf } from './name-hash.ts';
import { setTracking } from './track.ts';

const NEVER = 2 ** 31;
const PARENTS = { p1: '1'.repeat(40), p2: '0'.repeat(40) };
// Few letters, so that paths start alike, and turn up inside one another and inside headers.
const path = fc.string({ unit: fc.constantFrom(...'an/\xff'), minLength: 1, maxLength: 4 });
const int32 = fc.oneof(fc.integer({ min: -1, max: NEVER - 2 }), fc.constantFrom(-1, 0x61616161));
const tracking = fc.record({ tracked: fc.boolean(), inFirstParent: fc.boolean(), fromMerge: fc.boolean() });
const entry = fc
  .tuple(
    fc.oneof(
      fc.record({ mode: int32, size: int32, mtime: int32 }).map(normalEntry),
      tracking.filter((flags) => Object.values(flags).includes(true)).map(unstampedEntry),
    ),
    fc.record({ copySource: path }, { requiredKeys: [] }),
  )
  .map(([entry, copy]) => ({ ...entry, ...copy }));
const edits = fc.array(fc.tuple(path, fc.option(entry, { nil: undefined })), { maxLength: 40, size: 'max' });

function edited(entries, steps) {
  for (const [path, entry] of steps) entry ? entries.set(path, entry) : entries.delete(path);
  return entries;
}

const reread = (entries, now = NEVER) =>
  parseDirstate(encodeDirstate({ ...PARENTS, entries }, now), 'dirstate').entries;

test('entries behave as a map does, before and after they are written', () => {
  const property = fc.property(edits, edits, path, (first, second, probe) => {
    const model = edited(edited(new Map(), first), second);
    const entries = edited(reread(edited(new DirstateEntries(), first)), second);
    for (const subject of [entries, reread(entries)]) {
      expect(subject.get(probe)).toEqual(model.get(probe));
      expect(subject.has(probe)).toBe(model.has(probe));
      expect(subject.size).toBe(model.size);
      expect(new Map(subject)).toEqual(model);
      expect([...subject.keys()].sort()).toEqual([...model.keys()].sort());
      expect([...subject.keys('a')].sort()).toEqual([...model.keys()].filter((key) => key.startsWith('a/')).sort());
      const nonNormal = new Map(subject.nonNormal());
      for (const [key, entry] of model) {
        if (!isNormal(entry) || entry.size < 0 || entry.mtime < 0 || entry.copySource)
          expect(nonNormal.get(key)).toEqual(entry);
      }
    }
  });
  fc.assert(property, seeded());
});

test.each([1, 2, 255, 256, 5000])('each of %i paths is found, however many look-ups came before', (count) => {
  // Every length within a word, with bytes whose high bit could pass for the sign of a NUL.
  const pathAt = (index) => `${'\x01\x80\x81\xff\xc3\xa9/'.slice(0, index % 8)}${index}`;
  const stamp = (size) => normalEntry({ mode: 0o100644, size, mtime: 1 });
  const model = Array.from({ length: count }, (_, index) => [
    pathAt(index),
    index % 3 === 0 ? { ...stamp(index), copySource: `${pathAt(index)}.source` } : stamp(index),
  ]);
  const entries = reread(edited(new DirstateEntries(), model));
  const absent = model.flatMap(([path]) => [`${path}.source`, `${path}\0${path}.source`, `${path}\xff`]);
  for (let searches = 0; searches < 200; searches += count + absent.length) {
    expect(model.map(([path]) => [path, entries.get(path)])).toEqual(model);
    expect(absent.filter((path) => entries.has(path))).toEqual([]);
  }
  expect(entries.nonNormal()).toEqual(model.filter(([, { copySource }]) => copySource));
});

test('paths with one hash are told apart', () => {
  const byHash = new Map();
  let pair;
  for (let index = 0; !pair; index++) {
    const path = `${index.toString(36)}/${index}`;
    const hash = hashName(viewOf(Buffer.from(path)), 0, path.length);
    if (byHash.has(hash)) pair = [byHash.get(hash), path];
    byHash.set(hash, path);
  }
  const model = pair.map((path, size) => [path, normalEntry({ mode: 0o100644, size, mtime: 1 })]);
  const [one, both] = [model.slice(0, 1), model].map((steps) => reread(edited(new DirstateEntries(), steps)));
  for (let searches = 0; searches < 100; searches++) {
    expect(pair.map((path) => [one.get(path)?.size, both.get(path)?.size])).toEqual([
      [0, 0],
      [undefined, 1],
    ]);
  }
});

test('the paths that changed between two dirstates are found, and only edited ones', () => {
  const property = fc.property(edits, edits, (first, second) => {
    const before = reread(edited(new DirstateEntries(), first));
    const after = reread(edited(reread(before), second));
    const changed = before.changedIn(after);
    for (const [key] of second) if (!changed.includes(key)) expect(after.get(key)).toEqual(before.get(key));
    expect(second.map(([key]) => key)).toEqual(expect.arrayContaining(changed));
  });
  fc.assert(property, seeded());
});

test('a cut or damaged dirstate parses or gives a typed error', () => {
  const property = fc.property(edits, fc.nat(), fc.nat(), fc.nat(255), (steps, cut, at, value) => {
    const bytes = encodeDirstate({ ...PARENTS, entries: edited(new DirstateEntries(), steps) }, 0);
    bytes[at % bytes.length] = value;
    try {
      const { entries } = parseDirstate(bytes.subarray(0, cut % (2 * bytes.length)), 'dirstate');
      expect([...entries]).toHaveLength(entries.size);
    } catch (error) {
      expect(isShoalError(error, 'corrupt'), String(error)).toBe(true);
    }
  });
  fc.assert(property, seeded());
});

test('a file stamped in the current second is left to be compared', () => {
  const stamped = (mtime) => normalEntry({ mode: 0o100644, size: 1, mtime });
  const entries = edited(new DirstateEntries(), Object.entries({ old: stamped(99), fresh: stamped(100) }));
  expect([...reread(entries, 100)].map(([, { mtime }]) => mtime)).toEqual([99, -1]);
});

test('every way to be tracked survives in a state and a size', () => {
  const property = fc.property(tracking, (facts) => {
    const entries = new DirstateEntries();
    setTracking(entries, 'file', facts);
    expect(trackingOf(reread(entries).get('file'))).toEqual(facts);
  });
  fc.assert(property, seeded());
});
