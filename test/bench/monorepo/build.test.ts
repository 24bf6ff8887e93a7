import fs from 'node:fs';
import { Sandbox } from '@shoal/test';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { buildBareInput } from '../bare/input.ts';
import { BARE_LOOP } from '../bare/time.ts';
import { writeLooseCache } from '../caches/loose.ts';
import { differingPaths, fingerprintWorkingCopy, Tree } from '../tree.ts';
import { buildServerAhead } from './ahead.ts';
import { buildMonorepo, convertMonorepo } from './build.ts';
import { generateHistory } from './history.ts';
import { buildLongHistory } from './long.ts';
import { HgServer } from './server.ts';
import { BUSY_FILE, buildShapedRepo } from './shaped.ts';
import { buildWideRepo } from './wide.ts';

const COMMITS = 100;
/** With the import, and the changeset that adds the tags. */
const CHANGESETS = COMMITS + 2;
const box = new Sandbox();
const [hg, git] = [box.path('hg'), box.path('git')];
const verify = (repo) => box.hg(repo, 'verify', '--config', 'extensions.remotefilelog=!');
afterAll(() => box[Symbol.dispose]());

beforeAll(() => {
  for (let file = 0; file < 40; file++) {
    box.write(
      `source/dir${file % 3}/file${file}.c`,
      Array.from({ length: 50 }, (_, line) => `${file} ${line}\n`).join(''),
    );
  }
  box.write('source/dir0.sh', '#!/bin/sh\n', 0o755);
  box.write('source/empty', '');
  box.write('source/é and space.c', '\x01\nlooks like a copy header');
  fs.symlinkSync('dir0', box.path('source/link'));
  buildMonorepo(box.dir, new Tree(box.path('source')), COMMITS);
});

test('hg and git accept the generated history, and check out the same tree', () => {
  expect(verify('hg')).toContain(`checked ${CHANGESETS} changesets`);
  for (const revset of ['merge()', 'tag()', 'not branch(default)'])
    expect(box.hg('hg', 'log', '-q', '-r', revset), revset).not.toBe('');

  box.hg('.', 'clone', hg, 'from-hg');
  box.run('git', ['clone', git, 'from-git']);
  const fromHg = fingerprintWorkingCopy(box.path('from-hg'));
  const differences = () => differingPaths(fromHg, fingerprintWorkingCopy(box.path('from-git')));
  expect(differences()).toEqual([]);

  fs.chmodSync(box.path('from-git/dir0.sh'), 0o644);
  box.write('from-git/empty', 'no longer');
  fs.unlinkSync(box.path('from-git/link'));
  box.write('from-git/link', 'dir0');
  box.write('from-git/extra', '');
  expect(differences()).toEqual(['dir0.sh', 'empty', 'link', 'extra']);
});

test('the history is the same on every run', () => {
  const tree = new Tree(box.path('source'));
  const messages = () => Array.from(generateHistory(tree, COMMITS), ({ message }) => message);
  expect(messages()).toEqual(messages());
});

test('a git history converts with its merges and renames, and every changeset has the tree of its commit', () => {
  const author = ['-c', 'user.name=Test', '-c', 'user.email=test@example.org'];
  const git = (...args) => box.run('git', ['-C', 'real', ...author, ...args]).stdout;
  const commit = (path, text) => {
    box.write(`real/${path}`, text);
    git('add', '--all');
    git('commit', '-m', `Write ${path}`);
  };
  box.run('git', ['init', '--initial-branch=main', 'real']);
  commit('old name', 'enough\nlines\nto\nbe\nfound\nagain\n');
  for (const side of ['one', 'two']) {
    git('checkout', '-b', side, 'main');
    commit(side, side);
  }
  git('checkout', 'main');
  git('mv', 'old name', 'new name');
  commit('main', 'main');
  git('merge', 'one', 'two', '-m', 'Merge two at once');

  fs.mkdirSync(box.path('converted'));
  const { hg: converted, gitIds } = convertMonorepo(box.path('converted'), box.path('real'));
  expect(verify('converted/hg')).toContain('checked 6 changesets');
  expect(box.hg('converted/hg', 'log', '-T', '{file_copies}')).toBe('new name (old name)');
  const ids = fs.readFileSync(gitIds, 'utf8').split('\n');
  expect(ids.at(-1)).toBe(git('rev-parse', 'HEAD').trim());
  for (const rev of [0, 1, 2, 3, 5]) {
    const files = new HgServer(converted).filesAt(rev).map(({ path }) => `${path}\n`);
    expect(files.join('')).toBe(git('ls-tree', '-r', '--name-only', ids[rev]));
  }
});

test("the loose cache is the one that hg's clone leaves", () => {
  box.hg('.', 'clone', '--shallow', '--config', 'remotefilelog.excludepattern=.hgtags', 'ssh://server/hg', 'shallow');
  const server = new HgServer(hg);
  server.warm(server.revisions());
  writeLooseCache(
    box.path('written'),
    server,
    server.filesAtTip().filter(({ path }) => path !== '.hgtags'),
  );
  const [fetched, written] = [box.cache, box.path('written')].map(fingerprintWorkingCopy);
  expect(written.size).toBeGreaterThan(40);
  expect(differingPaths(fetched, written)).toEqual(['repos']);
});

test('the server that is ahead is sound, and leaves the one that it shares files with as it was', () => {
  const before = fingerprintWorkingCopy(box.path('hg/.hg'));
  buildServerAhead(box.path('ahead'), new HgServer(hg), 30);
  expect(verify('ahead')).toContain(`checked ${CHANGESETS + 30} changesets`);
  expect(differingPaths(before, fingerprintWorkingCopy(box.path('hg/.hg')))).toEqual([]);
});

test('hg accepts the revlogs of the long history', () => {
  fs.mkdirSync(box.path('long'));
  buildLongHistory(box.path('long'), 50);
  expect(verify('long')).toContain('checked 50 changesets with 50 changes to 1 files');
});

test('hg accepts the wide repository', () => {
  fs.mkdirSync(box.path('wide'));
  buildWideRepo(box.path('wide'), 2, 2);
  expect(verify('wide')).toMatch(/checked 102 changesets with \d+ changes to 9 files/);
});

test('hg accepts a shaped repository, whose busy file has the revisions that were asked for', () => {
  fs.mkdirSync(box.path('shaped'));
  buildShapedRepo(box.path('shaped'), { projects: 2, changesets: 120, revisions: 7, heads: 3 }, 2);
  expect(verify('shaped')).toMatch(/checked 120 changesets with \d+ changes to 9 files/);
  expect(box.hg('shaped', 'log', '-T.', BUSY_FILE)).toHaveLength(7);
  expect(box.hg('shaped', 'heads', '-T.')).toHaveLength(3);
});

test('the bare loop writes the tree that hg checks out', () => {
  fs.mkdirSync(box.path('input'));
  buildBareInput(box.path('input'), new HgServer(hg));
  expect(box.run(process.execPath, [BARE_LOOP, 'input', 'bare']).stderr).toBe('');
  box.hg('.', 'clone', 'hg', 'full');
  expect(differingPaths(...['bare', 'full'].map((name) => fingerprintWorkingCopy(box.path(name))))).toEqual([]);
});
