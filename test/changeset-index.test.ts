import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, hgBatch, NO_EXTENSIONS, Sandbox, words } from './support/index.ts';

const box = new Sandbox({ daemon: 'on-demand' });
afterAll(() => box[Symbol.dispose]());

const SEARCHES = [
  '-k r12',
  '-k "R20 "',
  '-u build',
  '-b stable',
  '-d "<1970-01-01 00:01"',
  '-r "branch(stable) and keyword(7)"',
].map((line) => ['log', '-T', '{rev} ', ...words(line)]);
const indexOf = (clone: string) => cacheFiles(box.path(clone, '.hg/shoal/changesets'));

function expectSearchesAsHg(repo: string, ...flags: string[]) {
  const theirs = hgBatch(
    box,
    SEARCHES.map((args) => ['-R', repo, ...args]),
  );
  expect(SEARCHES.map((args) => box.shoal(repo, ...args, ...flags))).toEqual(theirs.map(({ stdout }) => stdout));
}

beforeAll(() => {
  box.initServer('server');
  box.hg('server', 'debugbuilddag', '+1000:fork +1000:main @stable *fork +70 @default *main +30 *fork');
  box.shoal('.', 'clone', '-U', 'ssh://server/server', 'template');
});

test("a clone takes the server's branch heads, and they are right", () => {
  expect(fs.existsSync(box.path('template/.hg/shoal/branch-heads'))).toBe(true);
  const [heads] = hgBatch(box, [['-R', 'server', 'heads']], NO_EXTENSIONS);
  expect(box.shoal('template', 'heads')).toBe(heads.stdout);
});

test('the daemon builds the index, which searches then leave as it is', () => {
  box.copy('template', 'tended');
  box.shoal('tended', 'daemon', 'start');
  box.shoal('tended', 'daemon', 'wait');
  const inodes = () => indexOf('tended').map((file) => fs.statSync(box.path('tended/.hg/shoal/changesets', file)).ino);
  const before = inodes();
  expect(indexOf('tended')).toContain('0-2048.text');
  expectSearchesAsHg('tended');
  expect(inodes()).toEqual(before);
});

test('searches are right after damage to the index, after a strip, and where it cannot be written', () => {
  box.copy('template', 'work');
  expectSearchesAsHg('work', '--no-daemon');
  for (const file of indexOf('work')) fs.truncateSync(box.path('work/.hg/shoal/changesets', file), 50);
  expectSearchesAsHg('work', '--no-daemon');

  // The same changesets come back under other numbers.
  hgBatch(box, [
    ['-R', 'work', '--config', 'extensions.strip=', 'strip', '--no-backup', '-r', 'branch(stable)'],
    ['-R', 'work', 'pull'],
  ]);
  expect(box.shoal('work', 'log', '-r', 'tip', '-T', '{branch}')).toBe('stable');
  expectSearchesAsHg('work', '--no-daemon');

  fs.rmSync(box.path('work/.hg/shoal/changesets'), { recursive: true });
  box.write('work/.hg/shoal/changesets', 'not a folder');
  expectSearchesAsHg('work', '--no-daemon');
});

test('a narrow clone does not index the paths of a large import, and still finds it by them', () => {
  const url = box.initServer('imported');
  fs.appendFileSync(box.path('imported/.hg/hgrc'), '[extensions]\nnarrow =\n');
  const folder = ['other', ...'abcd'].map((name) => name.padEnd(200, 'x')).join('/');
  const others = Array.from({ length: 300 }, (_, index) => [`${folder}/${index}`, '']);
  box.commit('imported', 'import', { 'app/first': '1', 'zoo/last': '1', ...Object.fromEntries(others) });
  box.commit('imported', 'more', { 'app/first': '2', 'app/second': '1' });
  box.hg('imported', 'pull', '--force', '-r50', '../server');
  box.shoal('.', 'clone', '--narrow', '--include', 'app', '-u1', url, 'narrow');
  const searches = ['app/first', 'app/second', 'app', '-r file("zoo/*")', '-r file("**/second")', '-r file("other/*")'];
  const found = searches.map((line) => box.shoal('narrow', 'log', '-T', '{rev} ', ...line.split(' ')));
  expect(found).toEqual(['1 0 ', '1 ', '1 0 ', '0 ', '1 ', '']);
  expect(fs.statSync(box.path('narrow/.hg/shoal/changesets/0-32.path')).size).toBeLessThan(1000);
});
