/** Input past a limit is refused by a process that may use neither much memory nor much time. */
import fs from 'node:fs';
import { constants, deflateRawSync } from 'node:zlib';
import { deflate, NULL_NODE } from '@shoal/core';
import { DataPackWriter, HistoryPackWriter } from '@shoal/pack';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readTree, Sandbox } from './support/index.ts';
import { configure } from './support/settings.ts';

const box = new Sandbox({ server: 'hg', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());
/** 800 MB of data, and 20 seconds of CPU time. */
const CAPS = 'ulimit -d 800000; ulimit -t 20';

/** 4 MB that inflate to 4 GB of zeros after `start`. */
function zlibBomb(start = '') {
  const piece = (bytes) => deflateRawSync(bytes, { finishFlush: constants.Z_FULL_FLUSH });
  return Buffer.concat([
    Buffer.from('789c', 'hex'),
    piece(Buffer.from(start)),
    ...Array(256).fill(piece(Buffer.alloc(16 << 20))),
  ]);
}
const ZSTD_BOMB = Buffer.from(`28b52ffd0058${'02001000'.repeat(32_768)}03001000`, 'hex');

function refusal(cwd, ...args) {
  const { status, stderr } = box.runShoal(cwd, args, { before: CAPS });
  expect([status, stderr]).toEqual([255, expect.not.stringContaining('unexpected error')]);
  return stderr;
}

let node;
let serial = 0;
function newClone() {
  const name = `clone${++serial}`;
  box.copy('template', name);
  configure(box, name, `remotefilelog.cachepath=${box.path(`${name}-cache`)}`);
  return name;
}

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'text\n' });
  node = box.hg('mono', 'manifest', '-T{hash}');
  box.shoal('.', 'clone', '-U', url, 'template');
});

test.each([
  ['inflates past its header', () => zlibBomb('5\0'), 'it inflates to more than 64.0 MB'],
  ['claims 4 GB', () => zlibBomb('4294967296\0'), 'it claims to have 4.00 GB'],
])('a blob that %s', (_, make, message) => {
  box.write(`mono/.hg/remotefilelogcache/a/${node}`, make());
  expect(refusal(newClone(), 'cat', '-r0', 'a')).toContain(message);
  fs.rmSync(box.path('mono/.hg/remotefilelogcache'), { recursive: true });
});

test.each([
  ['zlib', zlibBomb],
  ['zstd', () => ZSTD_BOMB],
])('a revlog with a %s bomb', (_, make) => {
  const [clone, chunk] = [newClone(), make()];
  const entry = fs.readFileSync(box.path(clone, '.hg/store/00manifest.i')).subarray(0, 64);
  entry.writeUInt32BE(chunk.length, 8);
  box.write(`${clone}/.hg/store/00manifest.i`, Buffer.concat([entry, chunk]));
  expect(refusal(clone, 'files', '-r0')).toContain('it inflates to more than 1.00 MB');
});

const link = (i) => (i === 0 ? node : i.toString(16).padStart(40, '0'));
test.each([
  ['a loop of deltas', 2, (i) => link((i + 1) % 2), 'loop'],
  ['a chain of 100,001 deltas', 100_001, (i) => link(i + 1), 'more than 100000 deltas'],
  ['a bomb', 1, () => NULL_NODE, 'it inflates to more than'],
])('a pack with %s is set aside, and the file is fetched', (name, count, baseOf, problem) => {
  const clone = newClone();
  const folder = box.path(`${clone}-cache/packs`);
  fs.mkdirSync(folder, { recursive: true });
  using data = new DataPackWriter(folder);
  const compressed = name === 'a bomb' ? zlibBomb() : deflate(Buffer.alloc(0));
  for (let i = 0; i < count; i++)
    data.add({ path: 'a', node: link(i), base: baseOf(i), compressed, size: 5, flags: 0 });
  data.finish();
  const history = new HistoryPackWriter(folder);
  history.add({ path: 'a', entries: [{ node, p1: NULL_NODE, p2: NULL_NODE, linknode: NULL_NODE }] });
  history.finish();
  const { stdout, stderr } = box.runShoal(clone, ['cat', '-r0', 'a'], { before: CAPS });
  expect([stdout, stderr]).toEqual(['text\n', expect.stringContaining(problem)]);
});

test.each([
  ['a reply', '99999999999\\n', 'one field claims to have 93.1 GB'],
  ['a reply that never comes', '2000000000\\n', 'was lost'],
])('the length of %s is not believed', (_, reply, message) => {
  box.write('liar', `#!/bin/sh\nprintf 'capabilities: lookup known batch\\n1\\n\\n${reply}'\n`, 0o755);
  expect(refusal('.', 'identify', 'ssh://server/mono', '--ssh', box.path('liar'))).toContain(message);
});

test.each([
  ['header', '48473230000000007fffffff', 'a bundle header claims to have 2147483647 bytes'],
  ['chunk', '48473130554e7fffffff', 'stream ended unexpectedly'],
  ['path', '48473130554e00000000000000000fffffff', 'a path in a changegroup claims to have'],
])('a bundle with a huge %s', (_, hex, message) => {
  box.write('huge.hg', Buffer.from(hex, 'hex'));
  expect(refusal(newClone(), 'unbundle', '../huge.hg')).toContain(message);
});

test.each([
  ['hgrc', '.hg/hgrc', (file) => `%include ${file}`, ['root']],
  ['ignore', '.hgignore', (file) => `include:${file}`, ['status']],
  ['list', 'list', (file) => `listfile:${file}`, ['status', 'listfile:list']],
])('%s files that nest deep, or multiply', (_, top, include, command) => {
  for (const [depth, width] of [
    [40, 1],
    [12, 30],
  ]) {
    const clone = newClone();
    const lines = (level) => (level < depth ? `${include(box.path(clone, `level${level}`))}\n`.repeat(width) : '');
    box.write(`${clone}/${top}`, lines(0));
    for (let level = 0; level < depth; level++) box.write(`${clone}/level${level}`, lines(level + 1));
    expect(refusal(clone, ...command)).toMatch(width === 1 ? /more than 16 deep/ : /more than 10000/);
  }
});

test.each([
  ['revset', ['-r', `${'('.repeat(50_000)}0`]],
  ['template', ['-T', `${'{if(1,"'.repeat(10_000)}`]],
  ['fileset', [`set:${'not '.repeat(20_000)}a`]],
  ['regular expression', [`re:${'('.repeat(50_000)}`]],
])('a %s that nests deep', (_, args) => {
  expect(refusal('template', 'log', ...args)).toMatch(/nest|deep/);
});

test.each([
  ['name', `folder/${'n'.repeat(256)}`, 'name is too long for this file system'],
  ['path', 'folder/'.repeat(600).concat('file'), 'path is longer than 4096 bytes'],
])('a %s that is too long stops a checkout before it writes', (name, path, message) => {
  const url = box.initServer(`long-${name}`);
  box.write(
    'make.py',
    `from mercurial import context\ndef reposetup(ui, repo):\n    file = lambda repo, ctx, path: context.memfilectx(repo, ctx, path, b'x')\n    repo.commitctx(context.memctx(repo, [None, None], b'long', [b'first', b'${path}'], file))\n`,
  );
  box.run('hg', ['root', '--config', `extensions.make=${box.path('make.py')}`], { cwd: `long-${name}` });
  expect(refusal('.', 'clone', url, `long-${name}-clone`)).toContain(message);
  expect(readTree(box.path(`long-${name}-clone`))).toEqual({});
});
