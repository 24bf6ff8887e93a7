import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import {
  expectHgVerifies,
  expectSameAsHg,
  hgBatch,
  makeClonePair,
  NO_EXTENSIONS,
  noise,
  Sandbox,
  startHttpServer,
} from './support/index.ts';
import { emptyCacheFlags, REPORT_FETCHES } from './support/settings.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());
beforeAll(() => makeClonePair(box, 'pair'));

const NODES = ['log', '-T', '{node} {phase} {bookmarks}\n'];
const BRIEF = "-T '{rev} {desc} {phase}\n'";

/** A copy of the pair in which `work` has one commit to push. */
function withCommit(name) {
  box.copy('pair', name);
  box.write(`${name}/work/.hg/hgrc`, box.read(`${name}/work/.hg/hgrc`).replace('pair/', `${name}/`));
  box.write(`${name}/work/a`, noise(200_000));
  box.shoal(`${name}/work`, 'commit', '-m', 'mine');
  return [`${name}/work`, `${name}/server`];
}

test('push refuses new heads and branches, and bookmarks follow', () => {
  expectSameAsHg(box, 'pair/work', [
    'push',
    '$ echo 1 >> a; cd ../server; echo theirs >> b; hg ci -m theirs',
    'commit -m mine',
    `outgoing ${BRIEF}`,
    `incoming ${BRIEF}`,
    'push',
    'bookmark mark',
    'outgoing -B',
    'push -B mark -B nosuch',
    'branch side',
    'commit -m side',
    'push',
    'push --new-branch',
    '$ echo 2 >> a',
    'commit -s -m secret',
    'push',
    'bookmark -d mark',
    'incoming -B -v',
    'push -B mark',
  ]);
});

test('phases follow to and from a server that does not publish', () => {
  expectSameAsHg(box, 'pair/work', [
    '$ printf "[phases]\\npublish = False\\n" >> ../server/.hg/hgrc',
    ...['one', 'two', 'three'].map((name) => `tag ${name}`),
    'push -r 2',
    'phase -p 1',
    'push -r 1',
    '$ hg -R ../server phase -p 2',
    'push',
  ]);
});

test("a server's refusal and a race leave the commit a draft", () => {
  const [work, server] = withCommit('refused');
  const hgrc = box.read(`${server}/.hg/hgrc`);
  box.write(`${server}/.hg/hgrc`, `${hgrc}[hooks]\npretxnchangegroup = echo not today; false\n`);
  const refused = box.tryShoal(work, 'push');
  expect(refused.stdout).toContain('remote: not today\n');
  expect(refused.stderr).toBe('abort: remote error: pretxnchangegroup hook exited with status 1\n');
  box.write(`${server}/.hg/hgrc`, hgrc);
  const raced = box.tryShoal(work, 'push', '--config', 'hooks.outgoing=cd ../server; echo 1 >> b; hg ci -m first');
  expect(raced.stderr).toContain('remote repository changed while pushing');
  expect(box.shoal(work, 'phase')).toBe('1: draft\n');
});

test('push, and names that are not ASCII, over http', async () => {
  const [work, server] = withCommit('web');
  await using http = await startHttpServer(box, server, { config: ['web.push_ssl=no', 'web.allow-push=*'] });
  box.shoal(work, 'bookmark', 'é');
  expect(box.shoal(work, 'push', '-B', 'é', http.url)).toContain(
    'remote: added 1 changesets with 1 changes to 1 files\n',
  );
  const [ours, theirs] = hgBatch(box, [
    ['-R', work, ...NODES],
    ['-R', server, ...NODES],
  ]);
  expect(ours.stdout).toBe(theirs.stdout);
  expectHgVerifies(box, server);
  box.copy('pair/work', 'web/other');
  expect(box.shoal('web/other', 'pull', '-r', 'é', http.url)).toContain('adding remote bookmark é\n');
});

test('a bundle carries every file revision, fetched in one batch if need be', () => {
  const [work] = withCommit('whole');
  const cold = [...emptyCacheFlags(box), ...REPORT_FETCHES];
  expect(box.tryShoal(work, 'bundle', '--all', '../gzip.hg', ...cold).stderr).toMatch(
    /^5 files fetched over 1 fetches/,
  );
  const types = ['gzip', 'zstd', 'none-v1', 'gzip-v1'];
  for (const type of types.slice(1)) box.shoal(work, 'bundle', '--all', '-t', type, `../${type}.hg`);
  const results = hgBatch(
    box,
    types.flatMap((type) => [
      ['init', type],
      ['-R', type, 'unbundle', `whole/${type}.hg`],
      ['-R', type, 'verify'],
    ]),
    NO_EXTENSIONS,
  );
  expect(results.filter(({ status }) => status !== 0)).toEqual([]);
  expect(results.at(-1).stdout + results.at(-1).stderr).toContain('checked 2 changesets with 6 changes to 5 files');
});

test("unbundle reads each of hg's types, and refuses a damaged file whole", () => {
  const types = ['bzip2', 'bzip2-v1', 'zstd', 'gzip-v1'];
  box.copy('pair/server', 'maker');
  box.write('maker/big', noise(150_000));
  hgBatch(
    box,
    types.flatMap((type, i) => [
      ['--cwd', 'maker', 'copy', 'a', type],
      ['-R', 'maker', 'commit', '-A', '-m', type],
      ['-R', 'maker', 'bundle', '--base', String(i), '-t', type, `${type}.hg`],
    ]),
  );
  const files = types.map((type) => box.path(`${type}.hg`));
  expectSameAsHg(box, 'pair/work', [
    ['unbundle', files[0]],
    ['unbundle', '-u', ...files.slice(1)],
    'bundle ../out.hg',
    'push',
  ]);

  box.copy('pair/work', 'damaged');
  box.write('cut.hg', fs.readFileSync(files[0]).subarray(0, -100));
  expect(box.tryShoal('damaged', 'unbundle', '../cut.hg').stderr).toContain('abort: bad bzip2 data in a bundle');
  expect(box.tryShoal('damaged', 'unbundle', 'a').stderr).toBe('abort: a: not a Mercurial bundle\n');
  expect(box.tryShoal('damaged', 'unbundle', files[1]).stderr).toMatch(/abort: .*unknown/);
  expect(box.shoal('damaged', 'phase', 'tip')).toBe('0: public\n');
});

test('a manifest delta that is bad is rolled back as it arrives', () => {
  const [work] = withCommit('spoiled');
  box.shoal(work, 'bundle', '--base', '0', '-t', 'none', '../good.hg');
  const bytes = fs.readFileSync(box.path('spoiled/good.hg'));
  bytes.write('A', /a\0[0-9a-f]{40}\n/.exec(bytes.toString('latin1')).index);
  box.write('spoiled/bad.hg', bytes);
  box.copy('pair/work', 'spoiled/other');
  expect(box.tryShoal('spoiled/other', 'unbundle', '../bad.hg').stderr).toContain(
    'integrity check failed on 00manifest',
  );
  expect(box.shoal('spoiled/other', 'unbundle', '../good.hg')).toContain('added 1 changesets');
});
