import fs from 'node:fs';
import { hashRevision, layoutOf, NULL_NODE } from '@shoal/core';
import { encodeDelta } from '@shoal/delta';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MODERN, plainSandbox } from '../../test/history.ts';
import { Store } from '../store.ts';

const PATHS = ['a', 'a.c', 'b/a', 'b/a.c', 'c'];
const entry = fc.record({
  node: fc.constantFrom(...'123').map((digit) => digit.repeat(40)),
  flag: fc.constantFrom('', 'x'),
});
const edit = fc.tuple(fc.constantFrom(...PATHS), fc.option(entry, { nil: undefined }));
const commit = fc.tuple(fc.nat(3), fc.array(edit, { minLength: 1, maxLength: 3 }));

test('following a file through deltas finds what reading each manifest does', () => {
  using box = plainSandbox();
  let runs = 0;
  fc.assert(
    fc.property(fc.array(commit, { minLength: 30, maxLength: 40 }), (commits) => {
      fs.mkdirSync(box.path(`${++runs}/.hg/store`), { recursive: true });
      using store = new Store(layoutOf(box.path(`${runs}`)), MODERN);
      using transaction = store.transaction();
      const { manifests } = store;
      const add = (p1, edits) => manifests.addEdited(transaction, { p1, p2: NULL_NODE, linkRev: 0 }, new Map(edits));
      // A larger text allows longer chains.
      const nodes = [
        add(
          NULL_NODE,
          Array.from({ length: 30 }, (_, n) => [`b${n}`, { node: '4'.repeat(40), flag: '' }]),
        ),
      ];
      for (const [back, edits] of commits) nodes.push(add(nodes.at(-1 - back) ?? nodes[0], edits));
      for (const path of PATHS) {
        const order = [...nodes.toReversed(), NULL_NODE];
        expect(order.map((node) => manifests.entryOf(node, path))).toEqual(
          order.map((node) => manifests.read(node).get(path)),
        );
      }
    }),
    seeded(30),
  );
});

test('a manifest that comes back from a shelf continues a full chain, and one from a pull starts the next', () => {
  using box = plainSandbox();
  fs.mkdirSync(box.path('.hg/store'), { recursive: true });
  using store = new Store(layoutOf(box.dir), MODERN);
  using transaction = store.transaction();
  const { manifests } = store;
  const lineOf = (n) => Buffer.from(`a\0${n.toString(16).padStart(40, '0')}\n`);
  const rest = Buffer.from(Array.from({ length: 1000 }, (_, n) => `b${1000 + n}\0${'1'.repeat(40)}\n`).join(''));
  const receive = (p1, n, isRestored) => {
    const delta = encodeDelta([{ start: 0, end: lineOf(n).length, data: lineOf(n) }]);
    const node = hashRevision(p1, NULL_NODE, Buffer.concat([lineOf(n), rest]));
    return manifests.addDelta(transaction, {
      node,
      p1,
      p2: NULL_NODE,
      base: p1,
      delta,
      linkRev: 0,
      flags: 0,
      isRestored,
    });
  };
  manifests.add(transaction, { p1: NULL_NODE, p2: NULL_NODE, linkRev: 0, text: Buffer.concat([lineOf(0), rest]) });
  for (let n = 1; n <= 1000; n++) receive(manifests.node(n - 1), n, false);
  const baseOf = (n, isRestored) => manifests.storedDelta(receive(manifests.node(1000), n, isRestored))?.base;
  expect(baseOf(2000, true)).toBe(1000);
  expect(baseOf(2001, false)).not.toBe(1000);
});
