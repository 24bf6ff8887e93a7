import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { keyLists, parseKeyList } from './key-list.ts';

const key = fc.record({
  path: fc.string({ unit: fc.constantFrom('a', 'b/', '\xe9', 'long'.repeat(20)), minLength: 1 }),
  node: fc.uint8Array({ minLength: 20, maxLength: 20, min: 1 }).map((bytes) => Buffer.from(bytes).toString('hex')),
});

test('lists fit in a URL and read back as the keys', () => {
  fc.assert(
    fc.property(fc.array(key, { maxLength: 400, size: 'max' }), (keys) => {
      const lists = [...keyLists(keys.values())];
      expect(lists.flatMap(({ encoded }) => parseKeyList(encoded))).toEqual(keys);
      for (const { encoded } of lists) expect(encoded).toMatch(/^[\w-]{1,6000}$/);
    }),
    seeded(30),
  );
});

test('any other text parses as a list or gives a typed error', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 80, max: 9 }), (bytes) => {
      try {
        expect(parseKeyList(Buffer.from(bytes).toString('base64url')).length).toBeLessThan(4);
      } catch (error) {
        expect(isShoalError(error, 'input')).toBe(true);
      }
    }),
    seeded(),
  );
});

test('requests for groups read back as they were', () => {
  const nodes = (maxLength) =>
    fc.array(
      key.map(({ node }) => node),
      { maxLength, size: 'max' },
    );
  const group = fc.tuple(key, nodes(127), nodes(10)).map(([first, others, haves]) => ({ ...first, others, haves }));
  fc.assert(
    fc.property(fc.array(group, { maxLength: 8 }), (groups) => {
      const lists = [...keyLists(groups.values())];
      expect(lists.flatMap(({ encoded }) => parseKeyList(encoded, 'group'))).toEqual(groups);
    }),
    seeded(20),
  );
});
