import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { basename } from 'node:path';
import { deflate, isShoalError, NULL_NODE } from '@shoal/core';
import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { DataPack, DataPackWriter, HistoryPack, HistoryPackWriter, hashPath, newestFirst, searchKey } from './index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const sha1 = (bytes) => createHash('sha1').update(bytes).digest('hex');
const newFolder = () => fs.mkdtempSync(box.path('packs-'));

// Few distinct first bytes, so that slots are shared, empty, first and last.
const node = fc
  .tuple(fc.constantFrom('00', '01', '7f', '80', 'fe', 'ff'), fc.nat())
  .map(([prefix, n]) => prefix + sha1(String(n)).slice(2));
const path = fc.uint8Array({ minLength: 1, maxLength: 12 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
const dataEntries = fc.uniqueArray(
  fc.record({
    path,
    node,
    base: fc.oneof(fc.constant(NULL_NODE), node),
    compressed: fc.uint8Array().map((bytes) => deflate(bytes)),
    size: fc.option(fc.maxSafeNat(), { nil: undefined }),
    flags: fc.constantFrom(0, 0x2000),
  }),
  { selector: (entry) => entry.node, minLength: 1, maxLength: 30 },
);

/** A file's history in which each revision's parents are among the earlier ones. */
const history = fc
  .uniqueArray(fc.tuple(node, fc.nat(), fc.nat(), fc.option(path, { nil: undefined })), {
    selector: ([own]) => own,
    minLength: 1,
  })
  .map((rows) =>
    rows.map(([own, a, b, copyFrom], i) => {
      const parent = (pick) => rows[(pick % (i + 1)) - 1]?.[0] ?? NULL_NODE;
      return { node: own, p1: parent(a), p2: parent(b), linknode: sha1(own), copyFrom };
    }),
  );
const sections = fc.uniqueArray(fc.record({ path, entries: history }), { selector: (s) => s.path, minLength: 1 });

function writeData(entries) {
  using writer = new DataPackWriter(newFolder());
  for (const entry of entries) writer.add(entry);
  return writer.finish();
}

function writeHistory(added) {
  const writer = new HistoryPackWriter(newFolder());
  for (const section of added) writer.add(section);
  return writer.finish();
}

test('a datapack gives back what was written, and nothing else', () => {
  const property = fc.property(dataEntries, node, (entries, other) => {
    const stem = writeData([...entries, ...entries]);
    using pack = new DataPack(stem);
    expect(basename(stem)).toBe(sha1(fs.readFileSync(`${stem}.datapack`)));
    expect(pack.count).toBe(entries.length);
    for (const entry of entries) expect(pack.read(pack.find(entry.node))).toEqual(entry);
    expect(pack.find(other) !== undefined).toBe(entries.some((entry) => entry.node === other));
  });
  fc.assert(property, seeded(60));
});

test('a historypack merges what is added twice, and finds every entry', () => {
  const property = fc.property(sections, (files) => {
    const halves = files.map(({ path, entries }) => ({ path, entries: entries.slice(entries.length >> 1) }));
    using pack = new HistoryPack(writeHistory([...halves, ...files]));
    for (const { path, entries } of files) {
      for (const entry of entries) expect(pack.entry(searchKey({ path, node: entry.node }))).toEqual(entry);
      expect(pack.readSection(pack.findSection(Buffer.from(hashPath(path), 'hex'))).entries).toHaveLength(
        entries.length,
      );
      expect(pack.entry(searchKey({ path: `${path}\u0001missing`, node: entries[0].node }))).toBeUndefined();
    }
  });
  fc.assert(property, seeded(60));
});

test('history is ordered with each entry before its parents, whatever order it came in', () => {
  const shuffled = history.chain((entries) => fc.shuffledSubarray(entries, { minLength: entries.length }));
  const property = fc.property(shuffled, (entries) => {
    const order = newestFirst(entries).map((entry) => entry.node);
    expect(order).toHaveLength(entries.length);
    for (const { node, p1, p2 } of entries) {
      for (const parent of [p1, p2].filter((p) => p !== NULL_NODE)) {
        expect(order.indexOf(parent)).toBeGreaterThan(order.indexOf(node));
      }
    }
  });
  fc.assert(property, seeded());
});

test('a damaged pack gives an answer or a typed error', () => {
  const suffix = fc.constantFrom('.datapack', '.dataidx', '.histpack', '.histidx');
  const damage = fc.record({ suffix, at: fc.nat(), value: fc.nat(255), cut: fc.boolean() });
  let refused = 0;
  const property = fc.property(dataEntries, sections, damage, (entries, files, { suffix, at, value, cut }) => {
    const isData = suffix.startsWith('.data');
    const stem = isData ? writeData(entries) : writeHistory(files);
    const bytes = fs.readFileSync(stem + suffix);
    bytes[at % bytes.length] = value;
    fs.rmSync(stem + suffix);
    fs.writeFileSync(stem + suffix, cut ? bytes.subarray(0, at % bytes.length) : bytes);
    try {
      using pack = isData ? new DataPack(stem) : new HistoryPack(stem);
      for (const slot of pack.slots()) isData ? pack.read(slot) : pack.readSection(slot);
      for (const { path, node } of entries) pack.find(isData ? node : searchKey({ path, node }));
    } catch (error) {
      expect(isShoalError(error, 'corrupt'), String(error)).toBe(true);
      expect(error.message).toContain(basename(stem));
      refused++;
    }
  });
  fc.assert(property, seeded(150));
  expect(refused).toBeGreaterThan(0);
});

test.each([
  ['small', 8192, 0],
  ['large', 8193, 0x80],
])('hg reads a datapack with a %s fanout', (_name, count, config) => {
  const entries = Array.from({ length: count }, (_, i) => ({
    path: `file${i}`,
    node: sha1(String(i)),
    base: NULL_NODE,
    compressed: deflate(Buffer.from(`text ${i}`)),
    size: undefined,
    flags: 0,
  }));
  const stem = writeData(entries);
  expect(fs.readFileSync(`${stem}.dataidx`)[1]).toBe(config);
  using pack = new DataPack(stem);
  for (const entry of entries) expect(pack.read(pack.find(entry.node)).path).toBe(entry.path);
  const last = entries.at(-1);
  expect(box.hg('.', 'debugdatapack', '--node', last.node, stem)).toMatch(
    new RegExp(`${last.node} +0{40} +${sha1(`text ${count - 1}`)}`),
  );
});

test('an unfinished pack leaves no file behind', () => {
  const folder = newFolder();
  {
    using writer = new DataPackWriter(folder);
    writer.add({ path: 'a', node: sha1('a'), base: NULL_NODE, compressed: Buffer.alloc(1 << 20), size: 1, flags: 0 });
    expect(fs.readdirSync(folder)).toHaveLength(1);
  }
  expect(fs.readdirSync(folder)).toEqual([]);
});
