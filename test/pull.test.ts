import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { LINES, readTree, Sandbox, startHttpServer } from './support/index.ts';
import { OFFLINE, REPORT_FETCHES } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
beforeAll(() => box.write('home/.hgrc', `${box.read('home/.hgrc')}excludepattern = .hgtags\n`));

const STATE = [
  'log',
  '-T',
  '{rev} {node} {phase} {tags} {bookmarks} {activebookmark} {ifcontains(rev, revset("."), "@")}\n',
];

/** A server, a clone by each tool, and a function that runs one command in both and expects the same of them. */
function cloneWithBoth(name, serverHgrc = '') {
  const url = box.initServer(name);
  fs.appendFileSync(box.path(name, '.hg/hgrc'), serverHgrc);
  box.commit(name, 'base', { a: LINES, b: name });
  const [ours, theirs] = [`${name}-shoal`, `${name}-hg`];
  box.shoal('.', 'clone', url, ours);
  box.hg('.', 'clone', '--shallow', url, theirs);
  const same = (...args) => {
    const [shoal, hg] = [box.tryShoal(ours, ...args), box.tryHg(theirs, ...args)];
    expect([shoal.status, shoal.stdout, shoal.stderr]).toEqual([
      hg.status,
      hg.stdout.replaceAll("'hg ", "'shoal "),
      hg.stderr,
    ]);
    expect(box.hg(ours, ...STATE)).toBe(box.hg(theirs, ...STATE));
    expect(readTree(box.path(ours))).toEqual(readTree(box.path(theirs)));
  };
  const inBoth = (step) => [ours, theirs].forEach(step);
  return { url, ours, same, inBoth };
}

test('pull, -u, -r and -b, with tags, bookmarks and new heads', () => {
  const { same } = cloneWithBoth('plain');
  same('pull');
  box.commit('plain', 'one', { a: 'one' });
  box.hg('plain', 'bookmark', 'mark');
  box.hg('plain', 'tag', 'v1');
  same('pull');
  same('pull', '-u');
  same('update', 'v1');
  box.commit('plain', 'two', { c: 'two' });
  box.commit('plain', 'three', { c: 'three' });
  same('pull', '-u', '-r', '3');
  same('pull', '-u', '-r', 'mark');
  box.hg('plain', 'update', '0');
  box.commit('plain', 'second head', { d: 'd' });
  box.hg('plain', 'branch', 'side');
  box.commit('plain', 'on side', { e: 'e' });
  same('pull', '-b', 'default');
  same('pull', '-r', 'nosuch');
  same('pull', '-u', '-b', 'side');
});

test('local drafts, diverging bookmarks and a server that does not publish', () => {
  const { same, inBoth } = cloneWithBoth('drafts', '[phases]\npublish = False\n');
  box.hg('drafts', 'bookmark', 'mark');
  same('pull');
  inBoth((clone) => {
    box.hg(clone, 'update', 'mark');
    box.commit(clone, 'mine', { mine: 'mine' }, '--date', '0 0');
  });
  box.commit('drafts', 'theirs', { theirs: 'theirs' });
  same('pull', '-u');
  box.hg('drafts', 'phase', '--public', 'tip');
  box.commit('drafts', 'secret', { secret: 'secret' }, '--secret');
  same('pull');
});

test.each([
  ['bundle1', '[server]\nbundle1 = True\n[experimental]\nbundle2-advertise = False\n[phases]\npublish = False\n'],
  ['cg3', '[experimental]\nchangegroup3 = True\n'],
])('from a server that speaks %s', (name, hgrc) => {
  const url = box.initServer(name);
  fs.appendFileSync(box.path(name, '.hg/hgrc'), hgrc);
  box.commit(name, 'base', { a: name });
  box.shoal('.', 'clone', '--pull', url, `of-${name}`);
  box.hg(name, 'tag', 'v1');
  box.hg(name, 'phase', '--public', '0');
  box.hg(name, 'bookmark', '--inactive', 'mark');
  expect(box.shoal(`of-${name}`, 'pull', '-u')).toContain('added 1 changesets with 0 changes to 0 files');
  const phases = name === 'cg3' ? ['public', 'public'] : ['draft', 'public'];
  expect(box.hg(`of-${name}`, 'log', '-T', '{phase} {tags} {bookmarks}\n')).toBe(
    `${phases[0]} tip mark\n${phases[1]} v1 \n`,
  );
});

test('pull -u over http fetches only what it checks out', async () => {
  box.initServer('web');
  box.commit('web', 'base', { a: 'web', b: 'web b' });
  await using server = await startHttpServer(box, 'web');
  box.shoal('.', 'clone', server.url, 'of-web');
  for (const version of ['1', '2', '3']) box.commit('web', version, { a: `web ${version}` });
  const { stdout, stderr } = box.tryShoal('of-web', 'pull', '-u', ...REPORT_FETCHES);
  expect(stdout).toContain('added 3 changesets with 0 changes to 0 files');
  expect(stderr).toMatch(/^1 files fetched over 1 fetches/);
  expect(box.read('of-web/a')).toBe('web 3');
});

test('pull -u takes one connection, and pullprefetch fetches ahead', () => {
  const { ours } = cloneWithBoth('ahead');
  for (const version of ['1', '2', '3']) box.commit('ahead', version, { a: `ahead ${version}` });
  const before = box.connections();
  const output = box.shoal(ours, 'pull', '-u', '--config', 'remotefilelog.pullprefetch=last(all(), 2)');
  expect([box.connections() - before, output.split('\n').at(-2)]).toEqual([1, 'prefetching file contents']);
  expect(box.shoal(ours, 'cat', '-r', '2', 'a', ...OFFLINE)).toBe('ahead 2');
  expect(box.tryShoal(ours, 'cat', '-r', '1', 'a', ...OFFLINE).status).toBe(255);
});

test('pull -u merges local edits, and returns 1 if they conflict', () => {
  const { ours } = cloneWithBoth('edited');
  box.commit('edited', 'one', { b: 'theirs' });
  box.write(`${ours}/b`, 'mine');
  const { status, stderr } = box.tryShoal(ours, 'pull', '-u');
  expect([status, box.read(`${ours}/b.orig`)]).toEqual([1, 'mine']);
  expect(stderr).toContain('conflicts while merging b!');
  expect(box.hg(ours, 'resolve', '--list')).toBe('U b\n');
  expect(box.hg(ours, 'log', '-T', '{rev}')).toBe('10');
});

test("file revisions from a server without remotefilelog go to the clone's own store", () => {
  const { ours } = cloneWithBoth('main');
  box.hg('.', 'clone', 'main', 'fork');
  box.hg('fork', 'rename', 'b', 'moved');
  box.commit('fork', 'one', { a: `one\n${LINES}`, moved: 'forked' });
  box.commit('fork', 'two', { a: `two\n${LINES}` });
  expect(box.shoal(ours, 'pull', '-u', 'ssh://server/fork')).toContain('added 2 changesets with 3 changes to 2 files');
  expect(readTree(box.path(ours))).toEqual(readTree(box.path('fork')));
  const noCache = ['--config', `remotefilelog.cachepath=${box.path('empty-cache')}`, ...OFFLINE];
  expect(box.hg(ours, 'log', '-f', '-T', '{rev}', 'moved', ...noCache)).toBe('10');
  box.hg(ours, 'push');
  expect(box.hg('main', 'verify')).toContain('checked 3 changesets');
});

test('an unrelated repository is refused', () => {
  const { same } = cloneWithBoth('related');
  box.commit(box.initServer('stranger').split('/').at(-1), 'other', { z: 'z' });
  same('pull', 'ssh://server/stranger');
});

test('names are still right after hg strips what shoal had seen', () => {
  const { ours, url } = cloneWithBoth('stripped');
  box.hg('stripped', 'branch', 'gone');
  box.commit('stripped', 'one');
  box.shoal(ours, 'pull', url);
  expect(box.shoal(ours, 'files', '-r', 'gone')).toBe('a\nb\n');
  box.hg(ours, 'debugstrip', '--no-backup', '1');
  box.commit(ours, 'in its place', { c: 'c' });
  expect(box.tryShoal(ours, 'files', '-r', 'gone').stderr).toBe("abort: unknown revision 'gone'\n");
  box.write(`${ours}/.hg/shoal/branch-heads`, 'damaged');
  expect(box.shoal(ours, 'files', '-r', 'default')).toBe('a\nb\nc\n');
});
