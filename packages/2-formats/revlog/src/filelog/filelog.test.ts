/** The behaviour that revlog and SQLite file storage must share. */
import fs from 'node:fs';
import { CENSORED_FLAG, hashRevision, layoutOf, NULL_NODE, NULL_REV } from '@shoal/core';
import { applyDelta, makeDelta } from '@shoal/delta';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { commitToStore, MODERN, plainSandbox } from '../../test/history.ts';
import { Store } from '../store.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());
const TOMBSTONE = Buffer.from('\x01\ncensored: gone\n\x01\n');
const FILLER = 'a line that all revisions share\n'.repeat(6);

let serial = 0;
function add(filelog, transaction, text, [p1, p2] = [NULL_NODE, NULL_NODE], linkRev = 0) {
  const bytes = Buffer.from(text);
  return filelog.node(
    filelog.addRaw(transaction, { node: hashRevision(p1, p2, bytes), p1, p2, linkRev }, { flags: 0, bytes }),
  );
}

describe.each([
  ['revlogs', MODERN],
  ['revlogs without general delta', { ...MODERN, compression: 'zlib', generalDelta: false, sparse: false }],
  ...['zstd', 'zlib', 'none'].map((sqlite) => [`SQLite with ${sqlite}`, { ...MODERN, sqlite }]),
])('%s', (_, format) => {
  /** Each call of the result opens the same new store, which has one changeset. */
  const newStore = () => {
    const folder = box.path(`store${++serial}`);
    fs.mkdirSync(layoutOf(folder).store, { recursive: true });
    const open = () => new Store(layoutOf(folder), format);
    write(open, (store, transaction) => commitToStore(store, transaction, { first: 'first' }));
    return Object.assign(open, { folder });
  };
  const write = (open, change) => {
    using store = open();
    using transaction = store.transaction();
    const result = change(store, transaction);
    transaction.commit();
    return result;
  };

  test('any history reads back, whole or as deltas, and can be copied by its deltas', () => {
    const open = newStore();
    const revision = fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.boolean(), fc.nat(), fc.option(fc.nat()));
    fc.assert(
      fc.property(fc.array(revision, { minLength: 1, maxLength: 12 }), (revisions) => {
        const path = `caf\xe9'; --/${++serial}`;
        const texts = new Map();
        write(open, (store, transaction) => {
          const filelog = store.filelog(path);
          for (const [tail, isLong, ...picks] of revisions) {
            const nodes = [NULL_NODE, ...texts.keys()];
            const parents = picks.map((pick) => nodes[(pick ?? 0) % nodes.length]);
            const text = Buffer.concat([Buffer.from(isLong ? FILLER : ''), tail]);
            const node = add(filelog, transaction, text, parents);
            if (!texts.has(node)) texts.set(node, { text, parents });
          }
          const copy = store.filelog(`${path}.copy`);
          for (let rev = 0; rev < filelog.length; rev++) {
            const [p1, p2] = filelog.parentNodes(rev);
            copy.addDelta(transaction, {
              node: filelog.node(rev),
              p1,
              p2,
              linkRev: 0,
              flags: 0,
              base: filelog.node(rev - 1),
              delta: filelog.deltaFrom(rev - 1, rev),
            });
          }
        });
        using store = open();
        for (const filelog of [store.filelog(path), store.filelog(`${path}.copy`)]) {
          expect(filelog.length).toBe(texts.size);
          for (const [node, { text, parents }] of [...texts].reverse()) {
            const rev = filelog.rev(node);
            expect([filelog.raw(rev), filelog.parentNodes(rev), filelog.linkRev(rev)]).toEqual([
              { flags: 0, bytes: text },
              parents,
              0,
            ]);
            const stored = filelog.storedDelta(rev);
            if (stored) expect(applyDelta(filelog.raw(stored.base).bytes, stored.delta, path)).toEqual(text);
          }
        }
      }),
      seeded(15),
    );
  });

  test('a file with no history is empty, and a small edit is stored as a delta', () => {
    write(newStore(), (store, transaction) => {
      const filelog = store.filelog('file');
      expect([filelog.length, filelog.find(NULL_NODE), filelog.find('1'.repeat(40))]).toEqual([0, NULL_REV, undefined]);
      expect(() => filelog.rev('1'.repeat(40))).toThrow('no node');
      add(filelog, transaction, `${FILLER}edit\n`, [add(filelog, transaction, FILLER), NULL_NODE]);
      expect(filelog.storedDelta(1)?.base).toBe(0);
    });
  });

  test('a wrong hash, an unknown parent and an unknown base are refused', () => {
    write(newStore(), (store, transaction) => {
      const text = Buffer.from('text');
      const sound = {
        node: hashRevision(NULL_NODE, NULL_NODE, text),
        p1: NULL_NODE,
        p2: NULL_NODE,
        base: NULL_NODE,
        linkRev: 0,
        flags: 0,
        delta: makeDelta(Buffer.alloc(0), text),
      };
      const other = '1'.repeat(40);
      const take = (change) => () => store.filelog('file').addDelta(transaction, { ...sound, ...change });
      expect(take({ node: other })).toThrow('integrity check failed');
      expect(take({ base: other })).toThrow('unknown delta base');
      expect(take({ p1: other, node: hashRevision(other, NULL_NODE, text) })).toThrow('unknown parent');
      expect([take({})(), take({})()]).toEqual([0, 0]);
    });
  });

  test.each([false, true])('a transaction that is dropped leaves nothing (shown to a hook: %s)', (isShown) => {
    const open = newStore();
    const node = write(open, (store, transaction) => add(store.filelog('old'), transaction, 'kept'));
    using store = open();
    {
      using transaction = store.transaction();
      add(store.filelog('old'), transaction, 'lost', [node, NULL_NODE], 1);
      add(store.filelog('new'), transaction, 'lost', undefined, 1);
      if (isShown) transaction.writePending();
    }
    using other = open();
    for (const reader of [store, other])
      expect([reader.filelog('old').length, reader.filelog('new').length]).toEqual([1, 0]);
  });

  test('a censored text is gone from the disk, and revisions that were deltas against it still read', () => {
    const open = newStore();
    const texts = ['clean', 'HUNTER2', 'clean again', 'and later'].map((line) => `${FILLER}${line}\n`);
    write(open, (store, transaction) =>
      texts.reduce((parent, text) => add(store.filelog('key'), transaction, text, [parent, NULL_NODE]), NULL_NODE),
    );
    const copies = () => box.run('grep', ['-rl', 'HUNTER2', open.folder]).stdout;
    expect(copies()).not.toBe('');
    write(open, (store, transaction) => store.filelog('key').censor(transaction, 1, TOMBSTONE));
    using store = open();
    expect(texts.map((_, rev) => store.filelog('key').raw(rev))).toEqual(
      texts.map((text, rev) =>
        rev === 1 ? { flags: CENSORED_FLAG, bytes: TOMBSTONE } : { flags: 0, bytes: Buffer.from(text) },
      ),
    );
    expect(copies()).toBe('');
  });
});
