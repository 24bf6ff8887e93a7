import fs from 'node:fs';
import { NULL_NODE } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { failure, MODERN, noise, openStore, plainSandbox, received, revs } from '../../test/history.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());
afterEach(() => vi.restoreAllMocks());

const LINES = Array.from({ length: 400 }, (_, i) => `${noise(i, 100).toString('hex')}\n`);
const edited = (line, text) => Buffer.from(LINES.with(line, `${text}\n`).join(''));

function fill(repo, pick, revisions, format = MODERN) {
  using store = openStore(box, repo, format);
  using transaction = store.transaction();
  const revlog = pick(store);
  for (const revision of revisions) revlog.addDelta(transaction, revision);
  transaction.commit();
}
const filelog = (store) => store.filelog('f');
const manifests = (store) => store.manifests;

function chainOf(count, textAt) {
  const chain = [];
  for (let i = 0; i < count; i++) chain.push(received(textAt(i), chain.at(-1)));
  return chain;
}

test('any tree of received deltas reads back, in every format', () => {
  const format = fc.record({
    compression: fc.constantFrom('zlib', 'zstd'),
    generalDelta: fc.boolean(),
    sparse: fc.boolean(),
  });
  const steps = fc.array(fc.tuple(fc.nat(), fc.nat(40), fc.nat(40)), { maxLength: 25, size: 'max' });
  let run = 0;
  fc.assert(
    fc.property(format, fc.constantFrom(filelog, manifests), steps, (format, pick, steps) => {
      const made = [];
      for (const [parent, from, to] of steps) {
        made.push(received(Buffer.from(LINES.slice(from, to).join('')), made[parent % (made.length + 1)]));
      }
      fill(`tree-${++run}`, pick, made, { ...MODERN, ...format });
      using store = openStore(box, `tree-${run}`);
      const revlog = pick(store);
      for (const { node, text, p1 } of made.toReversed()) {
        const rev = revlog.rev(node);
        expect([revlog.text(rev).equals(text), revlog.size(rev), revlog.parentNodes(rev)[0]]).toEqual([
          true,
          text.length,
          p1,
        ]);
      }
    }),
    seeded(40),
  );
});

test('a chain ends at 1000 deltas, in an intermediate snapshot that hg reads', () => {
  box.hg('.', 'init', 'long');
  const chain = chainOf(1005, (i) => edited(7, i));
  fill('long', manifests, chain);
  using store = openStore(box, 'long');
  const odd = revs(store.manifests).filter((rev) => store.manifests.storedDelta(rev)?.base !== rev - 1);
  expect(odd.map((rev) => [rev, store.manifests.storedDelta(rev)?.base])).toEqual([
    [0, undefined],
    [1001, 0],
  ]);
  expect(box.hg('long', 'debugdata', '-m', '1004')).toBe(chain[1004].text.toString());
  expect(box.hg('long', 'debugdeltachain', '-m', '-T', '{deltatype} ').split(' ')[1001]).toBe('snap');
});

test('a commit may extend a full chain by 500 deltas, while a received revision starts a new one', () => {
  box.hg('.', 'init', 'leeway');
  const chain = chainOf(1502, (i) => edited(7, i));
  fill('leeway', manifests, chain.slice(0, 1001));
  using store = openStore(box, 'leeway');
  using transaction = store.transaction();
  const revlog = store.manifests;
  for (const revision of chain.slice(1001)) revlog.add(transaction, revision);
  const pulled = [1000, 1001].map((rev) => revlog.addDelta(transaction, received(edited(8, 'pulled'), chain[rev])));
  transaction.commit();
  const bases = [1001, 1500, 1501, ...pulled].map((rev) => revlog.storedDelta(rev)?.base);
  expect(bases).toEqual([1000, 1499, 0, 0, 0]);
  expect(box.hg('leeway', 'debugdata', '-m', '1500')).toBe(chain[1500].text.toString());
});

test("hg's intermediate snapshots and frames without a size are read", () => {
  box.hg('.', 'init', 'sparse');
  box.write('sparse/.hg/hgrc', '[format]\nmaxchainlen = 4\n');
  box.hg('sparse', 'debugbuilddag', '--mergeable-file', '+60');
  box.write('sparse/huge', LINES.join('').repeat(20));
  box.hg('sparse', 'commit', '-Aqm', 'huge');
  expect(box.hg('sparse', 'debugdeltachain', 'mf', '-T', '{deltatype} ')).toContain('snap');
  for (const rev of [59, 33, 17]) {
    using store = openStore(box, 'sparse');
    expect(store.filelog('mf').text(rev).toString()).toContain(` r${rev}\n`);
  }
  using store = openStore(box, 'sparse');
  expect(store.filelog('huge').text(0).toString()).toBe(box.read('sparse/huge'));
});

test('a sparse chain is read without the bytes between its members', () => {
  const [root, child] = chainOf(2, (i) => edited(1, i));
  fill('gaps', filelog, [root, received(noise(1, 500_000)), child]);
  using store = openStore(box, 'gaps');
  const revlog = filelog(store);
  expect(revlog.length).toBe(3);
  const reads = vi.spyOn(fs, 'readSync');
  expect(revlog.text(2).equals(child.text)).toBe(true);
  expect(reads.mock.results.reduce((sum, { value }) => sum + value, 0)).toBeLessThan(50_000);
});

test('nodes and prefixes are found before and after the table is built, and as it grows', () => {
  using store = openStore(box, 'search');
  using transaction = store.transaction();
  const revlog = store.changelog;
  const nodes = [];
  for (const revision of chainOf(300, (i) => Buffer.from(`${i}`))) {
    expect(revlog.find(revision.node)).toBeUndefined();
    expect(revlog.addDelta(transaction, revision)).toBe(nodes.push(revision.node) - 1);
  }
  fc.assert(
    fc.property(fc.nat(299), fc.integer({ min: 1, max: 40 }), fc.nat(20), (rev, digits, fresh) => {
      if (fresh === 0) store.refresh();
      const prefix = nodes[rev].slice(0, digits);
      const expected = revs(revlog).filter((other) => nodes[other].startsWith(prefix));
      expect(revlog.findPrefix(prefix, 300).sort((a, b) => a - b)).toEqual(expected);
      expect(revlog.findPrefix(prefix).length).toBe(Math.min(expected.length, 2));
    }),
    seeded(),
  );
  expect([revlog.find(NULL_NODE), revlog.findPrefix('tip'), revlog.findPrefix('')]).toEqual([-1, [], []]);
});

describe('a bad received revision', () => {
  const [first, second] = chainOf(2, (i) => edited(1, i));
  const forged = { ...second, node: 'f'.repeat(40) };

  test.each([
    ['wrong hash', forged, 'corrupt', 'integrity check failed on data/f@ffffffffffff'],
    ['missing base', { ...second, base: 'a'.repeat(40) }, 'corrupt', 'unknown delta base'],
    ['missing parent', { ...received(first.text, forged), base: second.node }, 'corrupt', 'unknown parent'],
    ['cut delta', { ...second, delta: second.delta.subarray(0, 5) }, 'corrupt', 'expected 4 bytes'],
    ['unknown flag', { ...second, flags: 1 }, 'unsupported', 'unknown flag 0x1'],
  ])('is refused for its %s', (name, revision, code, message) => {
    const sound = name === 'missing parent' ? [first, second] : [first];
    expect(() => fill('refused', filelog, [...sound, revision])).toThrow(failure(code, message));
  });

  test('is caught on reading if it is a manifest', () => {
    fill('forged', manifests, [first, forged]);
    using store = openStore(box, 'forged');
    expect(() => store.manifests.read(forged.node)).toThrow(failure('corrupt', 'integrity check failed on 00manifest'));
  });

  test.each([
    [1 << 15, 'missing processor for flag 0x8000 (censored)'],
    [1 << 13, 'missing processor for flag 0x2000 (LFS)'],
  ])('with flag %i is stored, serves as a base, and is refused by name', (flags, message) => {
    const child = received(edited(2, 'child'), forged);
    fill(`flag-${flags}`, filelog, [first, { ...forged, flags }, child]);
    using store = openStore(box, `flag-${flags}`);
    expect(filelog(store).flags(1)).toBe(flags);
    expect(() => filelog(store).text(1)).toThrow(failure('unsupported', message));
    expect(filelog(store).text(2).equals(child.text)).toBe(true);
  });
});

describe('a damaged revlog', () => {
  const patch =
    (at, ...bytes) =>
    (file) =>
      file.fill(Buffer.from(bytes), at, at + bytes.length);

  test.each([
    ['f.d', (file) => file.subarray(0, 100), 'corrupt', 'data/f.d: expected 140001 bytes at offset 0, found 100'],
    ['f.d', patch(500, 1, 2, 3), 'corrupt', 'integrity check failed'],
    ['f.d', patch(0, 0x21), 'corrupt', 'unknown compression type 0x21'],
    ['f.i', (file) => file.subarray(0, 70), 'corrupt', 'data/f.i: the revision at offset 64 is cut short'],
    ['f.i', patch(2, 0xde, 0xad), 'unsupported', 'revlog v2 is not supported'],
    ['f.i', patch(1, 0x12), 'unsupported', 'unknown revlog features 0x10'],
    ['f.i', patch(16, 0, 0, 0, 1), 'corrupt', 'revision 0 has an impossible delta base'],
    ['f.i', patch(24, 0, 0, 0, 0), 'corrupt', 'revision 0 has an impossible parent'],
  ])('is named for what is wrong in %s (%#)', (file, damage, code, message) => {
    fs.rmSync(box.path('damaged'), { recursive: true, force: true });
    fill(
      'damaged',
      filelog,
      chainOf(2, (i) => noise(i, 140_000)),
    );
    box.write(`damaged/.hg/store/data/${file}`, damage(fs.readFileSync(box.path('damaged/.hg/store/data', file))));
    using store = openStore(box, 'damaged');
    expect(() => filelog(store).text(0)).toThrow(failure(code, message));
  });

  test('gives the right text or a ShoalError, whichever byte is wrong', () => {
    const chain = chainOf(4, (i) => Buffer.from(LINES.slice(0, i + 1).join('')));
    fill('fuzzed', filelog, chain);
    const sound = fs.readFileSync(box.path('fuzzed/.hg/store/data/f.i'));
    fc.assert(
      fc.property(fc.nat(sound.length - 1), fc.nat(255), (at, byte) => {
        box.write('fuzzed/.hg/store/data/f.i', patch(at, byte)(Buffer.from(sound)));
        using store = openStore(box, 'fuzzed');
        try {
          return filelog(store).text(3).equals(chain[3].text);
        } catch (error) {
          return error.name === 'ShoalError';
        }
      }),
      seeded(500),
    );
  });

  test('is no error while a writer is in the middle of its last revision', () => {
    fill(
      'busy',
      filelog,
      chainOf(2, (i) => edited(1, i)),
    );
    const index = box.path('busy/.hg/store/data/f.i');
    fs.truncateSync(index, fs.statSync(index).size - 3);
    box.write('busy/.hg/store/journal', '');
    using store = openStore(box, 'busy');
    expect(filelog(store).length).toBe(1);
  });
});
