import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeClonePair, PROJECT_ROOT, Sandbox, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

const WORK = 'pair/work';
const AMEND = `echo more >> b; ${box.path('home/bin/shoal')} commit --amend -m amended`;
const beforeOpening = (BEFORE: string, RUN_FIRST = AMEND) => ({
  NODE_OPTIONS: `--require ${import.meta.dirname}/support/preload/before-open.cjs`,
  BEFORE,
  RUN_FIRST,
});

beforeAll(() => {
  makeClonePair(box, 'pair');
  box.write(`${WORK}/b`, 'mine\n');
  box.shoal(WORK, 'commit', '-m', 'mine');
  box.shoal(WORK, 'bookmark', 'mark');
});

test.each([
  ['summary', 'hg/branch$'],
  ['summary', 'phaseroots'],
  ['identify --debug', 'hg/branch$'],
  ["log -T '{node} {phase} {bookmarks}\n'", 'phaseroots'],
  ['diff -c .', '00manifest'],
  ['status --change .', '00manifest'],
  ['bookmarks', 'bookmarks$'],
])('%s answers for the new history if an amend comes before it reads %s', (line, file) => {
  const before = box.shoal(WORK, 'identify');
  const { status, stdout, stderr } = box.runShoal(WORK, words(line), { env: beforeOpening(file) });
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: box.hg(WORK, ...words(line)), stderr: '' });
  expect(box.shoal(WORK, 'identify')).not.toBe(before);
});

test('so does the library', () => {
  const program = `require('${PROJECT_ROOT}/cli/dist/index.cjs').open('.').then((repo) => repo.readFile('b')).then((text) => process.stdout.write(text))`;
  const env = beforeOpening('00manifest');
  const { stdout, stderr } = box.run(process.execPath, ['-e', program], { cwd: WORK, env });
  expect({ stdout, stderr }).toEqual({ stdout: box.read(`${WORK}/b`), stderr: '' });
});

test('a reader waits for a strip that has cut the parent off and has yet to bring it back', () => {
  // The lock seems to be held on another host. The changelog comes back a moment after the reader has found it short.
  const lock = 'ln -s elsewhere:1 .hg/store/lock';
  const expected = box.hg(WORK, 'summary');
  box.run('sh', ['-ec', `${lock}; cd .hg/store; cp 00changelog.i whole; truncate -s 64 00changelog.i`], { cwd: WORK });
  const restore = '(sleep 0.3; cd .hg/store; mv whole 00changelog.i; rm lock) &';
  expect(box.runShoal(WORK, ['summary'], { env: beforeOpening('00changelog.i', restore) })).toMatchObject({
    status: 0,
    stdout: expected,
  });
});
