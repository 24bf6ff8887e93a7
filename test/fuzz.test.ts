/** Each parser gets damaged copies of real input. It must give a typed error, or an answer: the right one where a hash can tell. */

import fs from 'node:fs';
import { inflateSync } from 'node:zlib';
import { FileCache, readBlob } from '@shoal/cache';
import { formatHgrc, parseHgrc, parseList } from '@shoal/config';
import { decodeText, isShoalError, layoutOf, silentContext, zstdCompress, zstdDecompress } from '@shoal/core';
import { applyDelta, makeDelta, parsePatch } from '@shoal/delta';
import { visibleView } from '@shoal/history';
import { parsePointer } from '@shoal/lfs';
import { createMatcher, IgnoreMatcher, parseSparse, readIgnoreFiles } from '@shoal/match';
import { compileTemplate, compileTrackRule, parseDateRange, queryRevisions, toText } from '@shoal/query';
import { RequirementsFile, storeFormat } from '@shoal/repo';
import { parseChangeset, Store } from '@shoal/revlog';
import { RevsetContext } from '@shoal/select';
import { ByteReader, parseBatch, parseCapabilities, readBundleFile } from '@shoal/wire';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readBatchReplies } from '../packages/3-components/wire/src/commands/batch.ts';
import { streamClone } from '../packages/3-components/wire/src/commands/streamclone.ts';
import {
  parseBranchMap,
  parseHeads,
  parseListKeys,
  parseLookup,
} from '../packages/3-components/wire/src/protocol/queries.ts';
import { parseDirstate } from '../packages/3-components/worktree/src/dirstate/file.ts';
import { encodeOldMarker } from '../packages/4-repository/history/src/obsolescence/format.ts';
import { encodeMarkers, MarkerSet } from '../packages/4-repository/history/src/obsolescence/marker-set.ts';
import { relevantMarkers } from '../packages/4-repository/history/src/obsolescence/walks.ts';
import { parseMergeState } from '../packages/4-repository/repo/src/merge-state/format.ts';
import { encodeFrame, FrameReader } from '../packages/6-services/daemon/src/protocol/frames.ts';
import { parseOpeningFrame } from '../packages/6-services/daemon/src/protocol/requests.ts';
import { mutations } from './support/fixtures/mutations.ts';
import { cacheFiles, LINES, readDirstate, Sandbox, seeded } from './support/index.ts';
import { openClone } from './support/read-packs.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
const bytesOf = (file) => fs.readFileSync(box.path(file));
const texts = (...seeds) => seeds.map((seed) => Buffer.from(seed));
let key, repo;

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: LINES, 'd/b': 'b\n' });
  box.hg('mono', 'copy', 'a', 'c');
  box.commit('mono', 'two', { a: `two\n${LINES}` });
  box.hg('mono', 'update', '0');
  box.commit('mono', 'three', { a: `three\n${LINES}` });
  box.shoal('.', 'clone', url, 'clone');
  box.shoal('clone', 'prefetch', '-r', 'all()');
  box.shoal('clone', 'repack');
  box.tryHg('mono', 'merge', '--tool', ':merge');
  key = { path: 'a', node: box.hg('mono', 'manifest', '-r1', '-T', '{hash}').slice(0, 40) };
  repo = openClone(box, 'clone', []);
});

function fuzz(seeds, read, runs = 300) {
  const property = fc.asyncProperty(mutations(...seeds), async (bytes) => {
    try {
      await read(bytes);
    } catch (error) {
      if (!isShoalError(error)) throw error;
    }
  });
  // Undamaged, each must be read without complaint.
  return Promise.all(seeds.map(async (seed) => read(seed))).then(() => fc.assert(property, seeded(runs)));
}

/** Puts each damaged copy in the place of a file. */
async function fuzzFile(file, read) {
  const sound = bytesOf(file);
  fs.chmodSync(box.path(file), 0o644);
  await fuzz([sound], (bytes) => {
    box.write(file, bytes);
    read();
  });
  box.write(file, sound);
}

test.each(['datapack', 'dataidx', 'histpack', 'histidx'])('a %s', (suffix) => {
  const file = cacheFiles(box.cache).find((name) => name.endsWith(suffix));
  return fuzzFile(`cache/${file}`, () => {
    using cache = new FileCache({ root: box.cache, reponame: '' });
    const found = cache.readRevision(key)?.raw;
    if (found?.flags === 0) expect(found.bytes.toString()).toBe(`two\n${LINES}`);
    cache.historyOf('a');
  });
});

test.each(['00changelog.i', '00manifest.i', 'data/a.i'])('the revlog %s', (name) =>
  fuzzFile(`mono/.hg/store/${name}`, () => {
    using store = new Store(
      layoutOf(box.path('mono')),
      storeFormat(new RequirementsFile(layoutOf(box.path('mono'))).read()),
    );
    const { manifest } = store.changelog.read(store.changelog.rev(repo.store.changelog.node(1)));
    const filelog = store.filelog('a');
    const { flags, bytes } = filelog.raw(filelog.rev(store.manifests.read(manifest).get('a').node));
    if (flags === 0) expect(bytes.toString()).toBe(`two\n${LINES}`);
  }),
);

test('a blob', () => {
  const blob = inflateSync(bytesOf(`mono/.hg/remotefilelogcache/a/${key.node}`));
  return fuzz([blob], (bytes) => expect(readBlob(bytes, key).raw.bytes.toString()).toBe(`two\n${LINES}`));
});

test('a dirstate', () =>
  fuzz([bytesOf('mono/.hg/dirstate')], (bytes) => {
    const { entries } = parseDirstate(bytes, 'dirstate');
    for (const path of entries.keys()) entries.get(path);
    entries.nonNormal();
  }));

test('a version 2 dirstate', async () => {
  box.shoal('.', 'clone', 'ssh://server/mono', 'tree', '--config=format.use-dirstate-v2=yes');
  box.shoal('tree', 'copy', 'a', 'd/copy');
  for (const name of fs.readdirSync(box.path('tree/.hg')).filter((file) => file.startsWith('dirstate')))
    await fuzzFile(`tree/.hg/${name}`, () => [...readDirstate(box.path('tree')).entries]);
});

test('obsolescence markers', () => {
  const [one, two] = [repo.store.changelog.node(1), repo.store.changelog.node(2)];
  const base = {
    predecessor: one,
    flags: 0,
    date: { seconds: 1.5, offset: -3600 },
    metadata: new Map([['user', 'me']]),
  };
  const markers = [
    { ...base, successors: [two] },
    { ...base, successors: [], parents: [two] },
  ];
  const stores = [encodeMarkers(markers), Buffer.concat([Buffer.of(0), ...markers.map(encodeOldMarker)])];
  return fuzz(stores, (bytes) => encodeMarkers(relevantMarkers(new MarkerSet(bytes, 'obsstore'), [two])));
});

test('a merge state', () => fuzz([bytesOf('mono/.hg/merge/state2')], (bytes) => parseMergeState(bytes, 'state')));

test('a changeset', () => fuzz([repo.store.changelog.text(1)], (bytes) => parseChangeset(bytes, 'changeset').files));

test('a delta', () => {
  const base = Buffer.from(LINES);
  return fuzz([makeDelta(base, Buffer.from(`a\n${LINES.replace('line 50', 'b')}c`))], (bytes) =>
    applyDelta(base, bytes),
  );
});

test('a zstd frame', () =>
  fuzz([zstdCompress(Buffer.from(LINES))], (bytes) => zstdDecompress(bytes, 'frame', 1 << 20)));

test('a bundle', () => {
  const bundles = ['none-v1', 'none-v2', 'gzip-v2', 'zstd-v2', 'bzip2-v2'].map((type) => {
    box.hg('mono', 'bundle', '--all', '--type', type, `../${type}`);
    return bytesOf(type);
  });
  return fuzz(bundles, async (bytes) => {
    for await (const part of readBundleFile(bytes, 'bundle', silentContext()))
      for await (const { deltas } of part.sections ?? []) for await (const _ of deltas);
  });
});

test('a stream clone', () => {
  const { bytes: stream } = box.run('hg', ['-R', 'mono', 'serve', '--stdio'], { input: 'stream_out\n' });
  return fuzz([stream], async (bytes) => {
    const open = async () => ({ reader: ByteReader.of(bytes), finish() {}, [Symbol.dispose]() {} });
    const { entries } = await streamClone(
      { capabilities: parseCapabilities('stream'), open },
      undefined,
      silentContext(),
    );
    for await (const { chunks } of entries) for await (const _ of chunks);
  });
});

const NODE = 'a1'.repeat(20);
const readReplies = async (bytes) => {
  for await (const _ of readBatchReplies(ByteReader.of(bytes), [1, 2]));
};
test.each([
  ['heads', `${NODE} ${NODE}\n`, parseHeads],
  ['lookup', `1 ${NODE}\n`, parseLookup],
  ['listkeys', `name\t${NODE}\nother\t1`, parseListKeys],
  ['branchmap', `caf%C3%A9 ${NODE} ${NODE}`, parseBranchMap],
  [
    'capabilities',
    'batch bundle2=HG20%0Achangegroup%3D01%2C02 streamreqs=a,b',
    (bytes) => parseCapabilities(bytes.toString()),
  ],
  ['a batch', 'heads ;known nodes=a:cb,x=:e', (bytes) => parseBatch(bytes.toString('latin1'))],
  ['replies to a batch', 'one:s:c;two', readReplies],
])('the wire form of %s', (_, seed, read) => fuzz(texts(seed), read));

test('a frame for the daemon', () => {
  const opening = {
    version: '1',
    request: { kind: 'run', line: { words: ['st'], env: { A: 'b' }, cwd: '/', isOnScreen: false, columns: 80 } },
  };
  return fuzz([encodeFrame(opening)], (bytes) =>
    [...new FrameReader().read(bytes)].map((message) => parseOpeningFrame(message, '1')),
  );
});

test('an hgrc', () =>
  fuzz(
    texts(`${formatHgrc({ ui: { name: 'a b', list: ['x y', 'z"'] } })}  more\n# note\n%unset a\n%include b\n`),
    (bytes) => parseHgrc(decodeText(bytes), 'hgrc').map(({ value = '' }) => parseList(value)),
  ));

const PATTERNS = [
  'glob:d/**.{c,h}',
  'rootglob:[!a-c]*?',
  String.raw`re:^(?i:a|b)+\d{2,3}[^\w.]$(?P<n>x)(?P=n)`,
  'path:d/../e',
  'rootfilesin:.',
];
test('a pattern', () =>
  fuzz(texts(...PATTERNS), (bytes) => {
    const matcher = createMatcher({ root: '/r', cwd: '/r/d', patterns: [decodeText(bytes)] });
    return [matcher.matches('d/a.c'), matcher.visit('d')];
  }));

test('an ignore file', () =>
  fuzz(texts(`syntax: glob\n*.o # note\n\\#x\n${PATTERNS.slice(0, 3).join('\n')}\n`), (bytes) => {
    box.write('ignore', bytes);
    return new IgnoreMatcher(readIgnoreFiles(box.dir, ['ignore'], () => {}));
  }));

test('a sparse profile', () =>
  fuzz(texts('%include p\n[include]\nd\n# note\n[exclude]\nglob:*.o\n'), (bytes) =>
    parseSparse(bytes, 'profile', () => {}),
  ));

test('a fileset', () =>
  fuzz(texts('(**.zip or size(">1.5MB")) and not path:"d/e" - all()'), (bytes) =>
    compileTrackRule(decodeText(bytes))('d/a.zip', 5),
  ));

test('a revset', () =>
  fuzz(
    texts(
      'sort(::tip and not (0^ + 1~1), -date) % 0',
      'limit(desc("re:t.o") or user(r\'te\') or 0:2, n=2, offset=1)',
      'date(">1970") & heads(all())#generations[-1]',
    ),
    (bytes) => [...queryRevisions(new RevsetContext(visibleView(repo)), [decodeText(bytes)])],
  ));

test('a date', () =>
  fuzz(texts('2020-01-02 13:04 +0100 to Feb 3 2021', '-30', '<12/31/99'), (bytes) =>
    parseDateRange(decodeText(bytes), 1e9),
  ));

test('a patch', () =>
  fuzz(texts(box.hg('mono', 'export', '--git', '1')), (bytes) => parsePatch(bytes.toString('latin1'))));

test('an LFS pointer', () =>
  fuzz(
    texts(
      `version https://git-lfs.github.com/spec/v1\noid sha256:${'ab'.repeat(32)}\nsize 5\nx-hg-copy a\nx-hg-copyrev ${NODE}\n`,
    ),
    (bytes) => parsePointer(bytes, key),
  ));

test('a template', () => {
  const keywords = { n: () => 12, text: () => 'one two\nthree' };
  return fuzz(
    texts(
      String.raw`{pad(n * 2, 8, left=True)}\x41{text|upper|firstline}`,
      `{splitlines(text) % "<{line}>"}{if(n, sub(r'o(.)', '\\\\1', text), fill(text, 5))}{word(-1, text)}`,
    ),
    (bytes) =>
      toText(
        compileTemplate(decodeText(bytes), { keywords, functions: {}, templates: new Map(), aliases: new Map() })({
          fields: {},
        }),
      ),
  );
});
