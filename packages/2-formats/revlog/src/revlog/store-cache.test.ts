import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { afterAll, expect, test, vi } from 'vitest';
import { commitToStore, MODERN, openStore, plainSandbox } from '../../test/history.ts';
import { Store, StoreCaches } from '../index.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());

function commit(store, contents) {
  using transaction = store.transaction();
  const node = commitToStore(store, transaction, { a: contents });
  transaction.commit();
  return node;
}

function tipOf(caches, repo) {
  const layout = layoutOf(box.path(repo));
  using store = new Store(layout, MODERN, { cache: caches.open(layout.store) });
  const { changelog, manifests } = store;
  manifests.read(changelog.read(changelog.tip).manifest);
  return { node: changelog.node(changelog.tip), isHot: store.isHot };
}

test('a store that has not changed is not read again, and one that has is', () => {
  const caches = new StoreCaches();
  using writer = openStore(box, 'growing');
  const first = commit(writer, 'one');
  expect(tipOf(caches, 'growing')).toEqual({ node: first, isHot: false });
  const readWhole = vi.spyOn(fs, 'readFileSync');
  expect([tipOf(caches, 'growing'), readWhole.mock.calls]).toEqual([{ node: first, isHot: true }, []]);
  const second = commit(writer, 'two');
  expect(tipOf(caches, 'growing')).toEqual({ node: second, isHot: false });
});

test('a last changeset that was replaced is noticed, even if the sizes and times stay', () => {
  const caches = new StoreCaches();
  using one = openStore(box, 'one');
  using other = openStore(box, 'other');
  commit(one, 'one');
  const replacement = commit(other, 'two');
  const { statSync } = fs;
  const frozen = new Map();
  vi.spyOn(fs, 'statSync').mockImplementation((file, options) => {
    if (!frozen.has(file)) frozen.set(file, statSync(file, options));
    return frozen.get(file);
  });
  tipOf(caches, 'one');
  for (const name of ['00changelog.i', '00manifest.i'])
    fs.copyFileSync(box.path('other/.hg/store', name), box.path('one/.hg/store', name));
  expect(tipOf(caches, 'one').node).toBe(replacement);
});
