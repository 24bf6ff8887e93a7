import { NULL_NODE } from '@shoal/core';
import { createMatcher } from '@shoal/match';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure } from '../../test/history.ts';
import { FlatManifest } from './flat.ts';
import { TreeManifest } from './tree.ts';
import { encodeTree, parseTree } from './tree-format.ts';

const [A, B] = ['a', 'b'].map((digit) => digit.repeat(40));
// A dot sorts before a slash, and a digit after it.
const path = fc
  .array(fc.constantFrom('a', 'a.', 'a0', 'b', '\xff'), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.join('/'));
const listing = fc.uniqueArray(fc.tuple(path, fc.constantFrom(A, B), fc.constantFrom('', '', 'x', 'l')), {
  selector: ([name]) => name,
  maxLength: 20,
  size: 'max',
});
const rules = fc.array(fc.constantFrom('a', 'a/a0', 'a./b', 'b', '*/b', 'rootfilesin:a'), { maxLength: 2 });

const flatText = (files) =>
  Buffer.from(
    files
      .map(([name, node, flag]) => `${name}\0${node}${flag}\n`)
      .sort()
      .join(''),
    'latin1',
  );

/** Folder texts, keyed by a node derived from the text, and a log of the folders that are read. */
class Forest {
  texts = new Map();
  nodes = new Map();
  opened = [];

  plant(tree) {
    const items = [...tree].map(([key, item]) => [
      key,
      item.inline ? { node: this.plant(item.inline), flag: 't' } : item,
    ]);
    const text = encodeTree(new Map(items));
    const node = this.nodes.get(text.toString('latin1')) ?? String(this.nodes.size + 1).padStart(40, 'f');
    this.nodes.set(text.toString('latin1'), node);
    this.texts.set(node, text);
    return node;
  }

  open(node) {
    return new TreeManifest(node, (folder, wanted) => {
      this.opened.push(folder);
      return parseTree(this.texts.get(wanted), 'test');
    });
  }

  manifest(files) {
    return this.open(this.plant(parseTree(flatText(files), 'test')));
  }
}

test('trees, flat manifests and flat manifests among trees give the same answers within any scope', () => {
  fc.assert(
    fc.property(listing, listing, path, rules, rules, (old, now, wanted, include, exclude) => {
      const scope = createMatcher({ root: '/r', cwd: '/r', include, exclude });
      const [before, after] = [old, now].map((files) => new FlatManifest(flatText(files), 'test'));
      const inScope = (items) => [...items].filter((item) => scope.matches(item.path));
      const forest = new Forest();
      forest.texts.set(A, flatText(old));
      for (const [from, to] of [
        [before, after],
        [forest.manifest(old), forest.manifest(now)],
        [forest.open(A), forest.manifest(now)],
      ]) {
        expect(from.get(wanted)).toEqual(before.get(wanted));
        expect([...from.entries(wanted)]).toEqual([...before.entries(wanted)]);
        expect([...from.entries('', scope)]).toEqual(inScope(before.entries()));
        expect([...from.diff(to, scope)]).toEqual(inScope(before.diff(after)));
      }
    }),
    seeded(),
  );
});

test('a diff opens no folder that is equal or out of scope', () => {
  const forest = new Forest();
  const files = (node) => [
    ['same/deep/f', A, ''],
    ['in/deep/f', node, ''],
    ['out/f', node, 'x'],
  ];
  const scope = createMatcher({ root: '/r', cwd: '/r', exclude: ['out'] });
  const changes = [...forest.manifest(files(A)).diff(forest.manifest(files(B)), scope)];
  expect(changes.map((change) => change.path)).toEqual(['in/deep/f']);
  expect([...new Set(forest.opened)]).toEqual(['', 'in', 'in/deep']);
  expect([...forest.open(NULL_NODE).entries()]).toEqual([]);
});

test.each([
  [`a\0${A}`, 'unterminated line'],
  [`a\0${A}\nb\0xyz\n`, 'line 2 is malformed'],
  [`a/\0${A}\n`, 'line 1 is malformed'],
  [`a\0${A}t\na\0${B}t\n`, "'a/' is listed twice"],
  [`a\0${A}q\n`, 'unknown flag "q"'],
])('the folder %j is refused', (text, message) => {
  expect(() => parseTree(Buffer.from(text), 'test')).toThrow(failure('corrupt', message));
});
