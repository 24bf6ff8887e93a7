import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Sandbox } from './support/index.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

/** Enough for worker threads, and for a server with an empty pack cache to hurry. */
const FILE_COUNT = 1500;
const textOf = (file) => Array.from({ length: 200 }, (_, line) => `line ${(line * file) % 97} of ${file}\n`).join('');

/** Preloaded, in every thread: notes each synchronous call of `node:fs`, and whether it is about a working file. */
const TRACE = `const fs = require('node:fs');
const log = fs.openSync(process.env.SANDBOX + '/trace', 'a');
const { writeSync } = fs;
const names = new Map();
if (process.argv.includes('serve')) process.env.IS_SERVER = '1';
if (!process.env.IS_SERVER)
  for (const call of Object.keys(fs).filter((name) => name.endsWith('Sync'))) {
    const real = fs[call];
    fs[call] = Object.assign((first, ...rest) => {
      writeSync(log, (/\\/file-\\d+$/.test(names.get(first) ?? first) ? call : 'other') + '\\n');
      const result = real(first, ...rest);
      if (call === 'openSync') names.set(result, first);
      return result;
    }, real);
  }`;

beforeAll(() => {
  box.initServer('server');
  const files = Array.from({ length: FILE_COUNT }, (_, file) => [`folder-${file % 10}/file-${file}`, textOf(file)]);
  box.commit('server', 'all', Object.fromEntries(files));
  box.write('trace.cjs', TRACE);
});

function expectWhole(clone) {
  expect(box.run('diff', ['-r', '-x', '.hg', 'server', clone])).toMatchObject({ status: 0, stdout: '' });
}

test.each(['first', 'second'])('a %s clone makes four calls for each file', (name) => {
  box.write('trace', '');
  const env = { NODE_OPTIONS: `--require "${box.path('trace.cjs')}"` };
  const args = ['clone', '--config', 'shoal.reflinks=false', 'ssh://server/server', name];
  expect(box.runShoal('.', args, { env }).status).toBe(0);
  const counts = {};
  for (const call of box.read('trace').trim().split('\n')) counts[call] = (counts[call] ?? 0) + 1;
  const { other, ...ofFiles } = counts;
  expect(ofFiles).toEqual({
    openSync: FILE_COUNT,
    writeSync: FILE_COUNT,
    fstatSync: FILE_COUNT,
    closeSync: FILE_COUNT,
  });
  expect(other).toBeLessThan(FILE_COUNT);
  expectWhole(name);
});

test('a cold server hurries, takes no text from a damaged blob, and gc compresses its records again', () => {
  const caches = box.path('server/.hg/remotefilelogcache');
  const clone = (name, ...flags) => {
    box.shoal(
      '.',
      'clone',
      '--config',
      `remotefilelog.cachepath=${box.path(`${name}-cache`)}`,
      ...flags,
      'ssh://server/server',
      name,
    );
    expectWhole(name);
  };
  const recompressed = () => Number(/recompressed (\d+) records/.exec(box.shoal('server', 'gc'))?.[1] ?? 0);
  fs.rmSync(caches, { recursive: true, force: true });
  clone('as-blobs', '--config', 'shoal.packs=false');
  // These come last, by when the server is in a hurry. Each gets the blob of another file.
  const blobOf = (file) => {
    const folder = `${caches}/folder-9/file-${file}`;
    return `${folder}/${fs.readdirSync(folder)[0]}`;
  };
  for (const file of [19, 29, 39]) fs.copyFileSync(blobOf(9), blobOf(file));
  fs.rmSync(blobOf(49));
  clone('as-records');
  expect(recompressed()).toBe(4);
  expect(recompressed()).toBe(0);
  clone('after-gc');
});
