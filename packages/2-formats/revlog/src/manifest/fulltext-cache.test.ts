import fs from 'node:fs';
import { layoutOf, NULL_NODE } from '@shoal/core';
import { expect, test } from 'vitest';
import { MODERN, plainSandbox } from '../../test/history.ts';
import { Store } from '../store.ts';

test('a manifest with a long delta chain is cached whole, and a damaged cache is ignored', () => {
  using box = plainSandbox();
  fs.mkdirSync(box.path('.hg/store'), { recursive: true });
  const open = () => new Store(layoutOf(box.dir), MODERN);
  let node = NULL_NODE;
  {
    using store = open();
    using transaction = store.transaction();
    for (let i = 0; i < 40; i++) {
      const paths = Array.from({ length: i === 0 ? 12_000 : 1 }, (_, n) => `folder/${i}/${n}`);
      const edits = new Map(paths.map((path) => [path, { node: '1'.repeat(40), flag: '' }]));
      node = store.manifests.addEdited(transaction, { p1: node, p2: NULL_NODE, linkRev: i }, edits);
    }
    transaction.commit();
  }
  const read = () => {
    using store = open();
    const count = [...store.manifests.read(node).entries()].length;
    store.manifests.updateFulltextCache(() => node);
    return count;
  };
  expect(read()).toBe(12_039);
  const sound = fs.readFileSync(box.path('.hg/shoal/manifest'));
  for (const damaged of [sound.subarray(0, 1000), sound.subarray(0, 5), Buffer.from(sound).fill('x', 5000, 5001)]) {
    box.write('.hg/shoal/manifest', damaged);
    expect(read()).toBe(12_039);
    expect(fs.readFileSync(box.path('.hg/shoal/manifest')).equals(sound)).toBe(true);
  }
});
