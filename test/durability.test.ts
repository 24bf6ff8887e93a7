import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeClonePair, Sandbox, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

/** Preloaded: notes each sync, rename, removal and listing, with the file that it is about. */
const TRACE = `const fs = require('node:fs');
const { openSync, appendFileSync } = fs;
const names = new Map();
fs.openSync = (file, ...rest) => {
  const fd = openSync(file, ...rest);
  names.set(fd, file);
  return fd;
};
const calls = { readdirSync: ['list', String], fsyncSync: ['sync', (fd) => names.get(fd)], renameSync: ['rename', (_, to) => to], unlinkSync: ['remove', String] };
for (const [call, [verb, fileOf]] of Object.entries(calls)) {
  const real = fs[call];
  fs[call] = (...args) => {
    const result = real(...args);
    appendFileSync(process.env.SANDBOX + '/trace', verb + ' ' + fileOf(...args) + '\\n');
    return result;
  };
}`;

beforeAll(() => {
  makeClonePair(box, 'pair');
  box.write('trace.cjs', TRACE);
});

const DECLARED = ['sync .hg/shoal/.intent', 'rename .hg/shoal/intent', 'sync .hg/shoal', 'sync .hg'];
const CLEARED = ['rename .hg/dirstate', 'sync .hg', 'remove .hg/shoal/intent', 'sync .hg/shoal'];

test.each([
  ['commit -m one', ['rename .hg/store/phaseroots', 'remove .hg/store/journal']],
  ['commit --amend -m two', ['remove .hg/store/journal']],
  ['shelve', ['rename .hg/shelved/default.hg']],
])('the intent of %s is on the disk from before its first lasting step until after its last', (command, steps) => {
  box.write('pair/work/b', command);
  box.write('trace', '');
  const env = { NODE_OPTIONS: `--require "${box.path('trace.cjs')}"` };
  expect(box.runShoal('pair/work', words(command), { env }).status).toBe(0);
  const trace = box
    .read('trace')
    .replaceAll(`${box.path('pair/work')}/`, '')
    .replace(/-[^/\n]*~$/gm, '')
    .split('\n');
  let at = -1;
  for (const step of [...DECLARED, ...steps, ...CLEARED]) {
    at = trace.indexOf(step, at + 1);
    expect(at, `${step} in\n${trace.join('\n')}`).toBeGreaterThanOrEqual(0);
  }
});

test('a commit or a shelf of many files syncs, and lists the store, as seldom as one of few', () => {
  const env = { NODE_OPTIONS: `--require "${box.path('trace.cjs')}"` };
  for (const command of ['commit -A -m many', 'shelve']) {
    for (let file = 0; file < 100; file++) box.write(`pair/work/many/${file}`, `${command} ${file}`);
    box.write('trace', '');
    expect(box.runShoal('pair/work', words(command), { env }).status).toBe(0);
    const count = (pattern) => box.read('trace').match(pattern)?.length ?? 0;
    expect(count(/^list .*store\/data$/gm)).toBeLessThan(5);
    // Only Linux can flush a file system in one call. Elsewhere each file and its folder are synced once.
    expect(count(/^sync /gm)).toBeLessThan(process.platform === 'linux' ? 60 : 260);
  }
});
