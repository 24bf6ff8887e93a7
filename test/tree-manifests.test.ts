import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  hgArguments,
  hgBatch,
  makeAwkwardRepo,
  readTree,
  runHgSteps,
  Sandbox,
  startHttpServer,
} from './support/index.ts';

const box = new Sandbox();
const TREES = ['--config', 'experimental.treemanifest=true'];
let url = '';

beforeAll(() => {
  box.write('home/.hgrc', `${box.read('home/.hgrc')}[devel]\ndefault-date = 0 0\n`);
  url = makeAwkwardRepo(box, 'mono', ...TREES);
  box.shoal('.', 'clone', url, 'template');
});
afterAll(() => box[Symbol.dispose]());

const folderLogs = (clone) =>
  Object.entries(readTree(box.path(clone, '.hg/store/meta'))).filter(([, kind]) => kind !== 'empty folder');

test('a stream, a pull and a pull over http each give a clone that both tools can use', async () => {
  await using http = await startHttpServer(box, 'mono');
  box.shoal('.', 'clone', '--pull', url, 'pulled');
  box.shoal('.', 'clone', '-r', '2', http.url, 'by-http');
  box.shoal('by-http', 'pull', '-u');
  // The server then sends the revlogs of folders twice.
  box.shoal('.', 'clone', url, 'partly-shallow', '--config', 'remotefilelog.includepattern=odd');
  const reports = ['status', 'manifest --debug -r 5', 'status --change 6'];
  for (const clone of ['template', 'pulled', 'by-http', 'partly-shallow']) {
    expect(readTree(box.path(clone)), clone).toEqual(readTree(box.path('mono')));
    const results = hgBatch(
      box,
      [clone, 'mono'].flatMap((cwd) => reports.map((report) => hgArguments(cwd, report))),
    );
    expect(results.slice(0, reports.length), clone).toEqual(results.slice(reports.length));
  }
  expect(box.shoal('pulled', 'verify')).toContain('checking directory manifests');
});

test.each([
  'manifest --debug -r 5',
  'status --rev 0 --rev 6 -C',
  'log -p --git -r 3:6 src',
  'files -r 0 glob:odd/*',
  'annotate src/newer.c',
])('%s prints what hg prints', (command) => {
  expect(box.shoal('template', ...command.split(' '))).toBe(box.hg('mono', ...command.split(' ')));
});

test('a commit writes only the folders that changed, and an amend takes them back', () => {
  box.copy('template', 'one-folder');
  const before = new Map(folderLogs('one-folder'));
  const written = () => folderLogs('one-folder').flatMap(([name, kind]) => (before.get(name) === kind ? [] : name));
  box.write('one-folder/src/deep/new', 'new\n');
  box.shoal('one-folder', 'commit', '-A', '-m', 'deep');
  expect(written()).toEqual(['src/00manifest.i', 'src/deep/00manifest.i']);
  box.shoal('one-folder', 'move', 'src/deep/new', 'new');
  box.shoal('one-folder', 'commit', '--amend', '-m', 'shallow');
  expect(written()).toEqual([]);
  box.shoal('one-folder', 'verify');
});

test('bundles and shelves pass between the tools', () => {
  box.copy('template', 'work');
  box.copy('mono', 'receiver');
  box.write('work/src/main.c', 'committed\n');
  box.shoal('work', 'commit', '-m', 'change');
  box.shoal('work', 'bundle', '--base', '.^', '../change.hg');
  runHgSteps(box, 'receiver', ['unbundle ../change.hg']);
  box.hg('receiver', 'verify');
  expect(box.tryShoal('work', 'bundle', '-t', 'v1', '--base', '.^', '../old.hg').stderr).toBe(
    'abort: a repository with tree manifests does not support bundle version 01\n',
  );
  box.write('work/to-folder/leaf', 'shelved\n');
  box.shoal('work', 'shelve');
  runHgSteps(box, 'work', ['unshelve', 'shelve']);
  box.shoal('work', 'unshelve');
  expect(box.shoal('work', 'status')).toBe('M to-folder/leaf\n');
});

test('history that began with flat manifests is read, and built on as hg does', () => {
  const flat = box.initServer('flat');
  box.commit('flat', 'flat', { 'a/b/c': 'c\n', 'a/d': 'd\n', 'e/f': 'f\n' });
  box.shoal('.', 'clone', flat, 'still-flat');
  fs.appendFileSync(box.path('flat/.hg/store/requires'), 'treemanifest\n');
  box.shoal('.', 'clone', flat, 'mixed');
  box.write('mixed/a/d', 'changed\n');
  box.shoal('mixed', 'commit', '-m', 'trees');
  box.commit('flat', 'trees', { 'a/d': 'changed\n' });
  expect(box.shoal('mixed', 'log', '-T', '{node}\n')).toBe(box.hg('flat', 'log', '-T', '{node}\n'));
  expect(box.shoal('mixed', 'status', '--change', '.')).toBe('M a/d\n');
  expect(box.tryShoal('still-flat', 'pull').stderr).toContain('tree manifests');
});
