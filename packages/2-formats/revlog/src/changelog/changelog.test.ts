import { NULL_NODE } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { commitToStore, failure, openStore, plainSandbox, revs } from '../../test/history.ts';
import { ancestors, commonAncestorHeads, descendants, heads, isAncestor, parseChangeset } from '../index.ts';

test('changesets read as hg logs them', () => {
  using box = plainSandbox();
  box.hg('.', 'init', 'repo');
  box.commit('repo', 'one\n\nbody é', { b: '1', 'a dir/a': '2' }, '-u', 'Zoë <z@example.org>', '-d', '1000 -7200');
  box.hg('repo', 'branch', 'back\\0slash é');
  box.commit('repo', 'no files');
  box.commit('repo', 'closing', {}, '--close-branch');
  const logged = JSON.parse(box.hg('repo', 'log', '-r', 'all()', '--debug', '-T', 'json'));
  using store = openStore(box, 'repo');
  const read = revs(store.changelog).map((rev) => store.changelog.read(rev));
  expect(read).toMatchObject(
    logged.map((entry) => ({
      manifest: entry.manifest,
      user: entry.user,
      date: { seconds: entry.date[0], offset: entry.date[1] },
      branch: entry.branch,
      closesBranch: 'close' in entry.extra,
      files: entry.added,
      description: entry.desc,
    })),
  );
  expect(store.changelog.read(-1)).toMatchObject({ manifest: NULL_NODE, branch: 'default', files: [] });
});

test('a manifest log read before the changelog still has every manifest that the changelog names', () => {
  using box = plainSandbox();
  using reader = openStore(box, 'repo');
  expect(reader.manifests.length).toBe(0);
  using writer = openStore(box, 'repo');
  const transaction = writer.transaction();
  commitToStore(writer, transaction, { a: '1' });
  transaction.commit();
  const { manifest } = reader.changelog.read(0);
  expect(reader.manifests.has(manifest)).toBe(true);
});

test('extras survive any bytes, and odd dates are accepted', () => {
  const codes = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\0': '\\0' };
  const value = fc.string({ unit: fc.constantFrom('\\', '\n', '\r', '\0', '0', 'n', 'x41', ':', ' ', 'é') });
  fc.assert(
    fc.property(value, (text) => {
      const stored = `${NULL_NODE}\nu\n1.5 bad a:${text.replace(/[\\\n\r\0]/g, (char) => codes[char])}\0b:\n\n`;
      const { extra, date } = parseChangeset(Buffer.from(stored), 'test');
      expect([Object.fromEntries(extra), date]).toEqual([
        { a: text, b: '' },
        { seconds: 1.5, offset: 0 },
      ]);
    }),
    seeded(),
  );
});

test.each(['x\nu\n0 0\n\n', `${NULL_NODE}\nu\n`, `${NULL_NODE}\nu\nnever\n\n`, `${NULL_NODE}\nu\n0 0 key\n\n`])(
  '%j is no changeset',
  (text) => expect(() => parseChangeset(Buffer.from(text), 'changeset 3')).toThrow(failure('corrupt', 'changeset 3')),
);

test('graph walks agree with their definitions', () => {
  const shape = fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 1, maxLength: 25, size: 'max' });
  fc.assert(
    fc.property(shape, fc.nat(), fc.nat(), (picks, x, y) => {
      const parents = picks.map((pair, rev) => pair.map((pick) => (pick % (rev + 1)) - 1));
      const graph = { length: parents.length, parents: (rev) => parents[rev] };
      const [a, b, all] = [x % graph.length, y % graph.length, revs(graph)];
      const above = [];
      for (const rev of all)
        above.push(new Set([rev, ...parents[rev].flatMap((parent) => [...(above[parent] ?? [])])]));
      const tops = (set) => set.filter((rev) => !set.some((other) => other !== rev && above[other].has(rev)));
      const common = all.filter((rev) => above[a].has(rev) && above[b].has(rev));

      expect(heads(graph)).toEqual(tops(all));
      expect(heads(graph, common)).toEqual(tops(common));
      expect([...ancestors(graph, [a], [b])].reverse()).toEqual(
        all.filter((rev) => above[a].has(rev) && !above[b].has(rev)),
      );
      expect([...descendants(graph, [a])]).toEqual(all.filter((rev) => above[rev].has(a)));
      expect(isAncestor(graph, a, b)).toBe(above[b].has(a));
      expect(commonAncestorHeads(graph, a, b).reverse()).toEqual(tops(common));
    }),
    seeded(),
  );
});
