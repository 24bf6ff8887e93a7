import { NULL_NODE, silentContext } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeBundleFile, readBundleFile } from './file.ts';

const bytes = (options = {}) => fc.uint8Array(options).map((array) => Buffer.from(array));
const node = bytes({ minLength: 20, maxLength: 20 }).map((digest) => digest.toString('hex'));
const deltas = fc.array(
  fc.record({ node, p1: node, p2: node, base: node, linknode: node, flags: fc.constant(0), delta: bytes() }),
  { maxLength: 3 },
);
const files = fc.array(fc.tuple(fc.string({ minLength: 1 }), deltas), { maxLength: 3 }).map((pairs) => new Map(pairs));
const changegroup = fc.record({
  version: fc.constantFrom('01', '02', '03'),
  changesets: deltas,
  manifests: deltas,
  files,
});

async function read(file) {
  const lists = [];
  for await (const part of readBundleFile(file, 'file', silentContext())) {
    for await (const section of part.sections ?? []) {
      const list = [];
      for await (const delta of section.deltas) list.push(delta);
      lists.push([section.path ?? section.kind, list]);
    }
  }
  return lists;
}

test('a bundle file reads back as it was written', async () => {
  const property = fc.asyncProperty(
    changegroup,
    fc.constantFrom('none', 'gzip', 'zstd'),
    async (group, compression) => {
      const withBases = (list) =>
        list.map((delta, i) => (group.version === '01' ? { ...delta, base: list[i - 1]?.node ?? delta.p1 } : delta));
      const written = [['changelog', group.changesets], ['manifest', group.manifests], ...group.files];
      const file = encodeBundleFile(group, compression, [{ phase: 2, node: NULL_NODE }]);
      expect(await read(file)).toEqual(written.map(([name, list]) => [name, withBases(list)]));
    },
  );
  await fc.assert(property, seeded());
});

test('a bundle file that is cut short is refused', async () => {
  const property = fc.asyncProperty(changegroup, fc.nat(), async (group, cut) => {
    const file = encodeBundleFile(group, 'none', []);
    await expect(read(file.subarray(0, cut % file.length))).rejects.toMatchObject({ name: 'ShoalError' });
  });
  await fc.assert(property, seeded());
});
