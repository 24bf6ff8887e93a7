import {
  Cursor,
  deflate,
  hasFastestLevel,
  hashRevision,
  inflate,
  isShoalError,
  NULL_NODE,
  toStoredText,
} from '@shoal/core';
import { readDataEntry } from '@shoal/pack';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { blobHistory, encodeBlob, readBlob } from './blob.ts';
import { encodeFetched } from './encode-fetched.ts';

const node = fc
  .uint8Array({ minLength: 20, maxLength: 20 })
  .map((bytes) => Buffer.from([1, ...bytes.slice(1)]).toString('hex'));
const parent = fc.oneof(fc.constant(NULL_NODE), node);
const contents = fc
  .tuple(fc.constantFrom('', '\x01\n', '12\0'), fc.uint8Array({ maxLength: 300 }))
  .map(([start, rest]) => Buffer.concat([Buffer.from(start), rest]));
const revision = fc
  .record({ contents, p1: node, p2: parent, linknode: node, copyFrom: fc.constantFrom(undefined, 'old/\xff') })
  .map(({ contents, ...rest }) => {
    const text = toStoredText(contents, rest.copyFrom && { path: rest.copyFrom, node: rest.p1 });
    const entry = { ...rest, node: hashRevision(rest.copyFrom ? NULL_NODE : rest.p1, rest.p2, text) };
    return {
      key: { path: 'file', node: entry.node },
      text,
      entry,
      blob: encodeBlob({ flags: 0, bytes: text }, [entry]),
    };
  });

test('a fetched blob becomes a pack entry of the text that its node hashes', () => {
  const property = fc.property(revision, ({ key, text, entry, blob }) => {
    expect(readBlob(blob, key)).toMatchObject({ raw: { flags: 0, bytes: text }, entry });
    const cursor = new Cursor(encodeFetched(key, deflate(blob)).dataEntry, 'entry');
    cursor.skip(2 + key.path.length + 40);
    expect(inflate(cursor.bytes(cursor.u64()), 'entry')).toEqual(text);
  });
  fc.assert(property, seeded());
});

test('a text that was compressed together with a long ancestry is marked for a repack to compress again', () => {
  const text = Buffer.from('a line of the file\n'.repeat(100));
  const entries = [];
  const marks = Array.from({ length: 6 }, () => {
    const p1 = entries[0]?.node ?? NULL_NODE;
    const node = hashRevision(p1, NULL_NODE, text);
    entries.unshift({ node, p1, p2: NULL_NODE, linknode: node });
    const { dataEntry } = encodeFetched(
      { path: 'file', node },
      deflate(encodeBlob({ flags: 0, bytes: text }, entries)),
    );
    const { compressed } = readDataEntry(new Cursor(dataEntry, 'entry'));
    expect(inflate(compressed, 'entry')).toEqual(text);
    return hasFastestLevel(compressed);
  });
  expect(marks).toEqual([false, false, false, false, true, true]);
});

test("a blob's history is packed again, unless the cache has the same entry", () => {
  const property = fc.property(revision, ({ key, entry, blob }) => {
    const sections = (known) => encodeFetched(key, deflate(blob), known).historySections.length;
    const wrong = [{ p1: NULL_NODE }, { p2: '7'.repeat(40) }, { copyFrom: 'rot' }];
    expect([entry, ...wrong.map((damage) => ({ ...entry, ...damage }))].map(sections)).toEqual([0, 1, 1, 1]);
  });
  fc.assert(property, seeded());
});

test('a damaged blob never yields other text', () => {
  const property = fc.property(revision, fc.nat(), fc.nat(255), fc.boolean(), ({ key, text, blob }, at, value, cut) => {
    const damaged = Buffer.from(blob).fill(value, at % blob.length, (at % blob.length) + 1);
    try {
      expect(readBlob(cut ? blob.subarray(0, at % blob.length) : damaged, key).raw.bytes).toEqual(text);
    } catch (error) {
      expect(isShoalError(error, 'corrupt'), String(error)).toBe(true);
    }
  });
  fc.assert(property, seeded(500));
});

test('a blob with flags holds its raw text, and one with an unknown flag is refused by name', () => {
  const key = { path: 'big.bin', node: 'a'.repeat(40) };
  const entry = { node: key.node, p1: 'b'.repeat(40), p2: NULL_NODE, linknode: NULL_NODE, copyFrom: 'old' };
  const roundTrip = (flags, text) => readBlob(encodeBlob({ flags, bytes: Buffer.from(text) }, [entry]), key).raw;
  expect(roundTrip(0x2000, 'pointer')).toEqual({ flags: 0x2000, bytes: Buffer.from('pointer') });
  expect(roundTrip(0x8000, '\x01\ncensored: \n\x01\n').flags).toBe(0x8000);
  expect(() => roundTrip(0x8000, 'no tombstone')).toThrow('integrity check failed on big.bin@aaaaaaaaaaaa');
  expect(() => roundTrip(1, '')).toThrow('big.bin@aaaaaaaaaaaa has the unknown flag 0x1');
});

test('ancestors beyond a copy belong to its source', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((digit) => digit.repeat(40));
  const entry = (node, p1, copyFrom) => [node, { node, p1, p2: NULL_NODE, linknode: node, copyFrom }];
  const ancestors = new Map([entry(c, b, 'old'), entry(b, a), entry(a, NULL_NODE)]);
  const sections = blobHistory({ ancestors }, { path: 'new', node: c });
  expect(sections.map(({ path, entries }) => [path, entries.map(({ node }) => node)])).toEqual([
    ['new', [c]],
    ['old', [b, a]],
  ]);
});
