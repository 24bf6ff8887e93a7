import fs from 'node:fs';
import { Sandbox } from '@shoal/test';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { differingPaths, fingerprintWorkingCopy, Tree } from '../tree.ts';
import { buildMonorepo } from './build.ts';
import { generateHistory, HOTTEST_FILE_EDITS } from './history.ts';

const COMMITS = 60;
const box = new Sandbox();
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
});

test('hg and git accept the generated history, and check out the same tree', () => {
  const { hg, git } = buildMonorepo(box.dir, new Tree(box.path('source')), COMMITS);
  expect(box.hg('hg', 'verify', '--config', 'extensions.remotefilelog=!')).toContain(
    `checked ${COMMITS + 1} changesets`,
  );
  expect(box.hg('hg', 'log', '--template', '{file_copies}')).not.toBe('');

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

test('the history is the same on every run, and has a file with a long history', () => {
  const tree = new Tree(box.path('source'));
  const paths = () => generateHistory(tree, HOTTEST_FILE_EDITS).map(({ written }) => written.map(({ path }) => path));
  const commits = paths();
  expect(paths()).toEqual(commits);
  expect(commits[0].filter((path) => commits.every((written) => written.includes(path)))).toHaveLength(1);
});
