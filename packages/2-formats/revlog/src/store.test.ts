import fs from 'node:fs';
import { hashRevision, NULL_NODE, pathFromText } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { commitToStore, failure, MODERN, noise, openStore, plainSandbox, revs, snapshot } from '../test/history.ts';
import { encodeFolders } from './files/encode.ts';
import { receiveStreamFile } from './index.ts';

const box = plainSandbox();
afterAll(() => box[Symbol.dispose]());

const PIECES = [
  'a',
  'Z',
  '_',
  '.',
  ' ',
  '~',
  ':',
  '\xe9',
  '\x01',
  'aux',
  'com1',
  'lpt0',
  '.i',
  '.d',
  'x.hg',
  'longer-piece',
];
const part = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join(''));
const oddPath = fc.array(
  part.filter((name) => !/^\.\.?$/.test(name)),
  { minLength: 1, maxLength: 16, size: 'max' },
);
const ODD_PATHS = fc.sample(oddPath, seeded(60)).map((parts) => parts.join('/'));

const OLD = ['usegeneraldelta=no', 'sparse-revlog=no', 'revlog-compression=zlib'];
const OLD_FORMAT = { compression: 'zlib', generalDelta: false, sparse: false };

describe.each([
  ['dotencode', [], MODERN],
  ['fncache', ['dotencode=no', 'sparse-revlog=no'], { ...MODERN, encoding: 'fncache', sparse: false }],
  ['store', ['usefncache=no', ...OLD], { ...OLD_FORMAT, encoding: 'store' }],
])('a %s repository', (name, settings, format) => {
  const init = (repo) => box.hg('.', 'init', repo, ...settings.flatMap((line) => ['--config', `format.${line}`]));

  test('hg verifies what shoal writes, and shoal reads what hg makes of it', () => {
    init(name);
    using store = openStore(box, name, format);
    const lines = Array.from({ length: 300 }, (_, i) => `${noise(i, 20).toString('hex')}\n`);
    for (let round = 0; round < 3; round++) {
      using transaction = store.transaction();
      if (round === 0) commitToStore(store, transaction, Object.fromEntries(ODD_PATHS.map((path) => [path, 'odd'])));
      for (let i = 0; i < 12; i++) {
        lines[(round * 97 + i * 13) % lines.length] = `edit ${round} ${i}\n`;
        const files = { text: lines.join(''), big: noise(`${round} ${i}`, 8000), empty: '', nul: `\0${i}` };
        const message = noise(`${round} ${i}`, 6000).toString('hex');
        commitToStore(store, transaction, files, message, store.changelog.tip - (i % 5 === 4 ? 3 : 0));
      }
      transaction.commit();
    }
    expect(fs.readdirSync(box.path(name, '.hg/store'))).toContain('00changelog.d');
    expect(fs.readdirSync(box.path(name, '.hg/store/data'))).toContain('big.d');
    expect(store.filelog('text').storedDelta(20)).toBeDefined();
    expect(revs(store.changelog).filter((rev) => store.changelog.storedDelta(rev))).toEqual([]);
    expect(box.tryHg(name, 'verify', '-q')).toMatchObject({ status: 0, stdout: '', stderr: '' });

    init(`${name}-copy`);
    box.hg(`${name}-copy`, 'pull', box.path(name));
    using copy = openStore(box, `${name}-copy`, format);
    const contents = (from) =>
      [
        from.changelog,
        from.manifests,
        ...['text', 'big', 'empty', 'nul', ...ODD_PATHS].map((path) => from.filelog(path)),
      ].map((log) =>
        revs(log)
          .map((rev) => hashRevision(...log.parentNodes(rev), log.text(rev)))
          .sort(),
      );
    expect(contents(copy)).toEqual(contents(store));
  });
});

test('a group-writable store stays so, and a hard-linked copy of it does not change', () => {
  using store = openStore(box, 'shared');
  fs.chmodSync(box.path('shared/.hg/store'), 0o2775);
  const add = (files) => {
    using transaction = store.transaction();
    commitToStore(store, transaction, files);
    transaction.commit();
  };
  add({ 'dir/file': 'one' });
  const mode = (file) => fs.statSync(box.path('shared/.hg/store', file)).mode & 0o7777;
  expect(['data/dir', 'data/dir/file.i', '00changelog.i', 'fncache'].map(mode)).toEqual([0o2775, 0o664, 0o664, 0o664]);

  box.run('cp', ['-al', 'shared', 'twin']);
  const before = snapshot(box.path('twin'));
  add({ 'dir/file': 'two', other: 'new' });
  expect(snapshot(box.path('twin'))).toEqual(before);
  expect(mode('data/dir/file.i')).toBe(0o664);
  expect(store.filelog('dir/file').length).toBe(2);
});

test('open files are bounded, and closed with the store', () => {
  const open = () => fs.readdirSync('/dev/fd').length;
  const before = open();
  {
    using store = openStore(box, 'many');
    const files = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`f${i}`, 'x']));
    commitToStore(store, store.transaction(), files);
    expect(open()).toBeLessThan(before + 20);
  }
  expect(open()).toBe(before);
  expect(snapshot(box.path('many'))).toEqual({});
});

describe('a stream clone', () => {
  test('becomes a store that hg verifies', () => {
    const paths = ['Dir.i/aux.c', pathFromText('é'), 'big'];
    using source = openStore(box, 'streamed');
    const filling = source.transaction();
    commitToStore(source, filling, Object.fromEntries(paths.map((path) => [path, noise(path, 140_000)])));
    filling.commit();
    box.hg('.', 'init', 'receiver');
    fs.cpSync(box.path('receiver/.hg'), box.path('streamed/.hg'), { recursive: true });
    const stream = box.run('hg', ['-R', 'streamed', 'serve', '--stdio'], { input: 'stream_out\n' });
    expect(stream.stderr).toBe('');

    using store = openStore(box, 'receiver');
    using transaction = store.transaction();
    const names = [];
    for (let at = stream.bytes.indexOf('\n', 2) + 1; at < stream.bytes.length; ) {
      const start = stream.bytes.indexOf('\n', at) + 1;
      const [name, size] = stream.bytes.toString('latin1', at, start).split('\0');
      at = start + Number(size);
      const write = receiveStreamFile(transaction, name);
      write(stream.bytes.subarray(start, start + 10));
      write(stream.bytes.subarray(start + 10, at));
      names.push(name);
    }
    receiveStreamFile(transaction, '00changelog-0a1b2c3d.nd')(Buffer.from('node map'));
    expect(names).toContain(encodeFolders('data/Dir.i/aux.c.d'));
    expect(fs.existsSync(box.path('receiver/.hg/store/00changelog.i'))).toBe(false);
    store.refresh();
    expect(store.changelog.read(0).files).toEqual(paths.toSorted());
    expect(() => receiveStreamFile(transaction, '00changelog.i')).toThrow(failure('state', 'already stored'));
    transaction.commit();
    expect(Object.keys(snapshot(box.path('receiver/.hg')))).toEqual(Object.keys(snapshot(box.path('streamed/.hg'))));
    expect(box.tryHg('receiver', 'verify', '-q')).toMatchObject({ status: 0, stderr: '' });
  });

  test.each(['../hgrc', '/abs.i', 'requires', 'journal', 'data/../../hgrc', 'data//a.i', 'data/a\nb.i', 'data/', ''])(
    'may not name %j',
    (name) => {
      using store = openStore(box, 'refusing', { ...MODERN, encoding: 'store' });
      expect(() => receiveStreamFile(store.transaction(), name)).toThrow(expect.objectContaining({ code: 'unsafe' }));
    },
  );
});

test('two objects for one filelog do not overwrite each other', () => {
  using store = openStore(box, 'two');
  using transaction = store.transaction();
  const [first, second] = [store.filelog('f'), store.filelog('f')];
  const add = (filelog, text) =>
    filelog.add(transaction, { p1: NULL_NODE, p2: NULL_NODE, linkRev: 0, text: Buffer.from(text) });
  expect([add(first, 'a'), add(second, 'b'), add(first, 'c'), add(second, 'a')]).toEqual([0, 1, 2, 0]);
});
