import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeClonePair, Sandbox, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

/** Preloaded: notes each sync, rename and removal, with the file that it is about. */
const TRACE = `const fs = require('node:fs');
const { openSync, appendFileSync } = fs;
const names = new Map();
fs.openSync = (file, ...rest) => {
  const fd = openSync(file, ...rest);
  names.set(fd, file);
  return fd;
};
const calls = { fsyncSync: ['sync', (fd) => names.get(fd)], renameSync: ['rename', (_, to) => to], unlinkSync: ['remove', String] };
for (const [call, [verb, fileOf]] of Object.entries(calls)) {
  const real = fs[call];
  fs[call] = (...args) => {
    real(...args);
    appendFileSync(process.env.SANDBOX + '/trace', verb + ' ' + fileOf(...args) + '\\n');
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
