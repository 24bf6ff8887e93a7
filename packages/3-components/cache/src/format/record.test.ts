import { crc32 } from 'node:zlib';
import { hashRevision, isShoalError, NULL_NODE, toStoredText } from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkGroup, checkRecord, encodeGroup, encodeRecord } from './record.ts';

const SOURCE = { path: 'source', node: '5'.repeat(40) };

function sample(contents, isCopy) {
  const bytes = toStoredText(Buffer.from(contents), isCopy ? SOURCE : undefined);
  const key = { path: 'dir/file', node: hashRevision(NULL_NODE, NULL_NODE, bytes) };
  const entry = {
    node: key.node,
    p1: isCopy ? SOURCE.node : NULL_NODE,
    p2: NULL_NODE,
    linknode: '7'.repeat(40),
    copyFrom: isCopy ? SOURCE.path : undefined,
  };
  const encode = (own = entry, ...others) =>
    Buffer.concat(encodeRecord(key, { flags: 0, bytes }, [{ path: key.path, entries: [own] }, ...others]));
  return { key, bytes, entry, encode };
}

test('a record is kept as it came, and a damaged one never gives another text', () => {
  fc.assert(
    fc.property(
      fc.uint8Array({ maxLength: 200 }),
      fc.boolean(),
      fc.nat(),
      fc.integer({ min: 1, max: 255 }),
      (contents, isCopy, at, flip) => {
        const { key, bytes, encode } = sample(contents, isCopy);
        const record = encode();
        const { raw, dataEntry, historySections } = checkRecord(key, record);
        expect([raw.bytes, Buffer.concat([dataEntry, ...historySections])]).toEqual([bytes, record.subarray(4)]);
        record[4 + (at % (record.length - 4))] ^= flip;
        expect(() => checkRecord(key, record)).toThrow('fails its checksum');
        record.writeUInt32BE(crc32(record.subarray(4)));
        try {
          expect(checkRecord(key, record).raw.bytes).toEqual(bytes);
        } catch (error) {
          expect(isShoalError(error, 'corrupt', 'unsupported')).toBe(true);
        }
      },
    ),
    seeded(500),
  );
});

test('history in a record that does not belong to its revision is dropped or refused', () => {
  const { key, entry, encode } = sample('text', true);
  expect(checkRecord(key, encode(entry, { path: 'unrelated', entries: [entry] })).historySections).toHaveLength(1);
  expect(() => checkRecord(key, encode({ ...entry, copyFrom: 'elsewhere' }))).toThrow('integrity check failed');
});

test('a group is kept as it came, may leave revisions out, and is refused if its data is damaged', () => {
  const line = fc.string({ unit: fc.constantFrom('a', 'b'), maxLength: 5 });
  fc.assert(
    fc.property(
      fc.array(line, { minLength: 1, maxLength: 6 }),
      fc.nat(),
      fc.integer({ min: 1, max: 255 }),
      (lines, at, flip) => {
        const [entries, history] = [[], []];
        let [text, p1] = [Buffer.from('a long first line, which makes deltas pay\n'), NULL_NODE];
        for (const added of lines) {
          const next = Buffer.concat([text, Buffer.from(`${added}\n`)]);
          const node = hashRevision(p1, NULL_NODE, next);
          entries.push({
            node,
            base: p1,
            bytes: p1 === NULL_NODE ? next : makeDelta(text, next),
            size: next.length,
            flags: 0,
          });
          history.unshift({ node, p1, p2: NULL_NODE, linknode: '7'.repeat(40), copyFrom: undefined });
          [text, p1] = [next, node];
        }
        const encode = () => Buffer.concat(encodeGroup('file', entries, [{ path: 'file', entries: history }]));
        const asked = [...entries.map(({ node }) => node), SOURCE.node];
        const { dataEntries, omitted } = checkGroup('file', asked, encode());
        expect([dataEntries, omitted]).toEqual([encode().subarray(6, 6 + dataEntries.length), [SOURCE.node]]);
        expect(() => checkGroup('file', asked.slice(1), encode())).toThrow('another revision');
        const { bytes } = entries[at % entries.length];
        bytes[at % bytes.length] ^= flip;
        expect(() => checkGroup('file', asked, encode())).toThrow(expect.objectContaining({ code: 'corrupt' }));
      },
    ),
    seeded(),
  );
});
