import fs from 'node:fs';
import { encodeDelta } from '@shoal/delta';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { failure, noise, openStore, plainSandbox, received } from '../../test/history.ts';
import { FlatManifest } from '../index.ts';

const [A, B] = ['a', 'b'].map((digit) => digit.repeat(40));
const path = fc
  .array(fc.constantFrom('a', 'a.', 'a0', 'b', '\xff'), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.join('/'));
const entry = fc.record(
  { path, node: fc.constantFrom(A, B), flag: fc.constantFrom('', '', 'x', 'l') },
  { noNullPrototype: true },
);
const listing = fc
  .uniqueArray(entry, { selector: ({ path }) => path, maxLength: 30, size: 'max' })
  .map((entries) => entries.sort((x, y) => (x.path < y.path ? -1 : 1)));
const toText = (entries) => Buffer.from(entries.map((e) => `${e.path}\0${e.node}${e.flag}\n`).join(''), 'latin1');
const toManifest = (entries) => new FlatManifest(toText(entries), 'test');
const lookUp = (entries, wanted) => entries.find(({ path }) => path === wanted);

test('look-up and listing agree with a plain list', () => {
  fc.assert(
    fc.property(listing, path, (entries, wanted) => {
      const manifest = toManifest(entries);
      expect([...manifest.entries()]).toEqual(entries);
      expect(entries.map(({ path }) => manifest.get(path))).toEqual(entries);
      expect(manifest.get(wanted)).toEqual(lookUp(entries, wanted));
      expect([...manifest.entries(wanted)]).toEqual(entries.filter(({ path }) => path.startsWith(`${wanted}/`)));
    }),
    seeded(),
  );
});

test('diff finds exactly the entries that differ', () => {
  fc.assert(
    fc.property(listing, fc.infiniteStream(fc.nat(7)), (entries, choices) => {
      const vary = (e) => [[], [{ ...e, node: A }], [{ ...e, flag: 'x' }]][choices.next().value] ?? [e];
      const [old, now] = [entries.flatMap(vary), entries.flatMap(vary)];
      const changes = entries
        .map(({ path }) => ({ path, before: lookUp(old, path), after: lookUp(now, path) }))
        .filter(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after));
      expect([...toManifest(old).diff(toManifest(now))]).toEqual(changes);
    }),
    seeded(),
  );
});

test.each([
  [`a\0${A}`, 'corrupt', 'unterminated line'],
  [`a${A}\n`, 'corrupt', 'malformed line at offset 0'],
  [`a\0${A}\nb\0xyz\n`, 'corrupt', 'malformed line at offset 43'],
  [`a\0${A}l\na\0${B}\n`, 'corrupt', "'a' is out of order"],
  [`a\0${A}q\n`, 'corrupt', 'unknown flag "q"'],
  [`a\0${A}t\n`, 'corrupt', 'unknown flag "t"'],
])('%j is refused', (text, code, message) => {
  const open = () => new FlatManifest(Buffer.from(text), 'test');
  expect(() => [...open().entries()]).toThrow(failure(code, message));
  expect(() => [...toManifest([]).diff(open())]).toThrow(failure(code, message));
});

test("hg's manifests give their flags and what each one adds", () => {
  using box = plainSandbox();
  box.hg('.', 'init', 'repo');
  box.write('repo/run', 'x', 0o755);
  fs.symlinkSync('run', box.path('repo/link'));
  box.commit('repo', 'one', { a: '1', gone: '2' });
  box.commit('repo', 'two', { a: '3', gone: null, z: '4' });
  using store = openStore(box, 'repo');
  const added = (rev) => store.manifests.added(store.changelog.read(rev).manifest).map((e) => `${e.path}:${e.flag}`);
  expect([-1, 0, 1].map(added)).toEqual([[], ['a:', 'gone:', 'link:l', 'run:x'], ['a:', 'z:']]);
});

test('the entries that a manifest adds are found whatever its stored delta looks like', () => {
  using box = plainSandbox();
  using store = openStore(box, 'repo');
  using transaction = store.transaction();
  const entries = ['a', 'b', 'c', 'd'].map((path) => ({ path, node: noise(path, 20).toString('hex'), flag: '' }));
  const withNode = (index, node) => toText(entries.with(index, { ...entries[index], node }));
  const root = received(toText(entries));
  const midLine = {
    ...received(withNode(0, A), root),
    delta: encodeDelta([{ start: 2, end: 42, data: Buffer.from(A) }]),
  };
  const text = withNode(1, B);
  const offParent = { ...received(text, root), base: midLine.node, delta: received(text, midLine).delta };
  for (const revision of [root, midLine, offParent]) store.manifests.addDelta(transaction, revision);
  expect([1, 2].map((rev) => store.manifests.storedDelta(rev).base)).toEqual([0, 1]);
  expect(store.manifests.added(midLine.node)).toEqual([{ path: 'a', node: A, flag: '' }]);
  expect(store.manifests.added(offParent.node)).toEqual([{ path: 'b', node: B, flag: '' }]);
});
