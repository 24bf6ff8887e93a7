import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BLOCK_SIZE, NodeTrie } from './trie.ts';

/** Few digits make for long common prefixes. */
const nodeLists = fc
  .uniqueArray(fc.stringMatching(/^[0af]{6}$/), { minLength: 2 })
  .map((starts) => ({ length: starts.length, node: (rev) => starts[rev].padEnd(40, '0') }));
const open = (nodes, data) =>
  new NodeTrie(nodes, data.length / BLOCK_SIZE, (index) => data.subarray(index * BLOCK_SIZE));

function extended(nodes, data, from, to) {
  const trie = open(nodes, data);
  for (let rev = from; rev < to; rev++) trie.add(rev);
  return Buffer.concat([data, trie.encode()]);
}

test('a trie that was written in two steps finds every node', () => {
  const property = fc.property(nodeLists, fc.nat(), (nodes, cut) => {
    const data = extended(
      nodes,
      extended(nodes, Buffer.alloc(0), 0, cut % nodes.length),
      cut % nodes.length,
      nodes.length,
    );
    for (let rev = 0; rev < nodes.length; rev++) expect(open(nodes, data).find(nodes.node(rev))).toBe(rev);
  });
  fc.assert(property, seeded(200));
});

test('adding to a damaged trie finds the new node, or says that it is damaged', () => {
  const property = fc.property(nodeLists, fc.nat(), fc.integer({ min: -20, max: 20 }), (nodes, slot, value) => {
    const last = nodes.length - 1;
    const data = extended(nodes, Buffer.alloc(0), 0, last);
    data.writeInt32BE(value, (slot * 4) % data.length);
    try {
      expect(open(nodes, extended(nodes, data, last, last + 1)).find(nodes.node(last))).toBe(last);
    } catch (error) {
      if (!isShoalError(error, 'corrupt')) throw error;
    }
  });
  fc.assert(property, seeded(300));
});
