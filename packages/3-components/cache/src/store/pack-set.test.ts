import { hash } from 'node:crypto';
import fs from 'node:fs';
import { NULL_NODE, nodeBytes } from '@shoal/core';
import { DATAPACK, DataPack, DataPackWriter } from '@shoal/pack';
import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { removePack } from '../layout/pack-folder.ts';
import { PackSet } from './pack-set.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/** Many keys share the four bytes that the look-up table uses, including the lowest and the highest values. */
const NODES = Array.from({ length: 40 }, (_, n) => {
  const node = hash('sha1', String(n));
  return (['00000000', 'ffffffff', '80000000'][n % 8] ?? node.slice(0, 8)) + node.slice(8);
});

function writePack(folder, nodes) {
  using writer = new DataPackWriter(folder);
  for (const node of nodes)
    writer.add({ path: 'file', node, base: NULL_NODE, compressed: Buffer.from(node), size: undefined, flags: 0 });
  return writer.finish();
}

function openSet(folder, onDamage = () => {}) {
  const set = new PackSet([folder], DATAPACK, (stem) => new DataPack(stem), onDamage);
  set.refresh([]);
  return set;
}

const stemIfSound = (node) => (pack) => {
  const slot = pack.find(node);
  return slot && pack.read(slot) && pack.stem;
};

/** Searches until the set has built its look-up table, after which it asks no pack about an absent key. */
function makeDirectory(set) {
  const asked = () => set.all(Buffer.alloc(20, 1), () => true).length;
  for (let tries = 0; tries < 100 && asked() === set.count; tries++);
  expect(asked()).toBeLessThan(set.count);
}

test('a pack set answers alike with and without its look-up table, as packs are added, removed and damaged', () => {
  const nodes = fc.subarray(NODES, { minLength: 1, maxLength: 10 });
  const contents = fc.uniqueArray(nodes, { selector: String, minLength: 12, maxLength: 16 });
  const property = fc.property(contents, ([added, ...others]) => {
    const folder = fs.mkdtempSync(box.path('packs-'));
    const sound = new Map(others.map((held) => [writePack(folder, held), held]));
    const [removed, rotten] = sound.keys();
    const damaged = new Set();
    using set = openSet(folder, (stem) => damaged.add(stem));
    const check = () => {
      for (const node of NODES) {
        const holders = [...sound].flatMap(([stem, held]) => (held.includes(node) ? stem : [])).sort();
        using fresh = openSet(folder);
        expect(fresh.all(nodeBytes(node), stemIfSound(node)).sort()).toEqual(holders);
        expect(set.all(nodeBytes(node), stemIfSound(node)).sort()).toEqual(holders);
        expect(holders.length > 0 ? holders : [undefined]).toContain(set.first(nodeBytes(node), stemIfSound(node)));
      }
    };
    makeDirectory(set);
    check();

    sound.set(writePack(folder, added), added);
    removePack(removed, DATAPACK);
    sound.delete(removed);
    set.refresh([]);
    makeDirectory(set);
    check();
    expect([...damaged]).toEqual([]);

    fs.rmSync(rotten + DATAPACK.packSuffix);
    fs.writeFileSync(rotten + DATAPACK.packSuffix, Buffer.of(2));
    sound.delete(rotten);
    set.refresh([rotten]);
    makeDirectory(set);
    check();
    expect([...damaged]).toEqual([rotten]);
  });
  fc.assert(property, seeded(4));
});

test('a pack that was missing while the look-up table was built is found once it is back', () => {
  const folder = fs.mkdtempSync(box.path('packs-'));
  const [stem] = NODES.slice(0, 10).map((node) => writePack(folder, [node]));
  const index = stem + DATAPACK.indexSuffix;
  using set = openSet(folder);
  const [node] = NODES;
  // As a cache does when it holds too many files.
  set.all(nodeBytes(node), (pack) => pack[Symbol.dispose]());
  fs.renameSync(index, `${index}.away`);
  makeDirectory(set);
  expect(set.first(nodeBytes(node), stemIfSound(node))).toBeUndefined();
  fs.renameSync(`${index}.away`, index);
  set.refresh([]);
  expect(set.first(nodeBytes(node), stemIfSound(node))).toBe(stem);
});
