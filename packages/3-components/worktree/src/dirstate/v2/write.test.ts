import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DirstateEntries } from '../entries.ts';
import { normalEntry, unstampedEntry } from '../entry.ts';
import { DirstateRecords } from '../records.ts';
import { recordsOfTree } from './read.ts';
import { EMPTY_TREE, extendTree } from './write.ts';

const path = fc
  .array(fc.constantFrom('a', 'a.b', 'b', '\xff'), { minLength: 1, maxLength: 3 })
  .map((names) => names.join('/'));
const entry = fc.oneof(
  fc
    .record({
      mode: fc.constantFrom(0o100644, 0o100755, 0o120777),
      size: fc.nat(),
      mtime: fc.integer({ min: -1, max: 99 }),
    })
    .map(normalEntry),
  fc
    .integer({ min: 1, max: 7 })
    .map((bits) =>
      unstampedEntry({ tracked: Boolean(bits & 1), inFirstParent: Boolean(bits & 2), fromMerge: Boolean(bits & 4) }),
    ),
);
const copied = fc.tuple(entry, path).map(([plain, copySource]) => ({ ...plain, copySource }));
const edits = fc.uniqueArray(fc.tuple(path, fc.oneof(entry, copied, fc.constant(undefined))), {
  selector: ([name]) => name,
});

test('after any edits, the tree holds what a map would, and counts it', () => {
  const property = fc.property(fc.array(edits, { maxLength: 5 }), (rounds) => {
    const model = new Map();
    let [data, tree] = [Buffer.alloc(0), EMPTY_TREE];
    for (const round of rounds) {
      for (const [name, value] of round) value ? model.set(name, value) : model.delete(name);
      const next = extendTree(data, tree, round, 100);
      [data, tree] = [Buffer.concat([data, next.added]), next.tree];
      expect(new Map(new DirstateEntries(new DirstateRecords(recordsOfTree(data, tree, 'data'), 0, 'data')))).toEqual(
        model,
      );
      expect(tree).toMatchObject({
        size: data.length,
        copies: [...model.values()].filter(({ copySource }) => copySource).length,
      });
    }
  });
  fc.assert(property, seeded(200));
});
