import fs from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { daemonStatus } from './support/daemon-status.ts';
import { noise, Sandbox } from './support/index.ts';
import { packedEntries } from './support/read-packs.ts';
import { configure, copyWithOwnCache, FAILING_SSH } from './support/settings.ts';

const box = new Sandbox({ daemon: 'default' });
const LINES = 'one\ntwo\nthree\nfour\nfive\n';
const CUT_OFF = [...FAILING_SSH, '--no-daemon'];

/** At changeset 7 of the server's 8. Its cache is empty. */
function newClone(name, ...settings) {
  copyWithOwnCache(box, 'template', name, 'shoal.poll=false', 'shoal.backgroundgc=false', ...settings);
  return name;
}
const offline = (clone, ...args) => box.shoal(clone, ...args, ...CUT_OFF);
const settle = (clone, ...args) =>
  (args.length > 0 ? box.shoal(clone, ...args) : '') + box.shoal(clone, 'daemon', 'wait');
const cachedPaths = (clone) => packedEntries(box.path(`${clone}-cache`)).map(({ path }) => path);

function commitDraft(clone, ...flags) {
  box.write(`${clone}/in/text`, `draft\n${box.read(`${clone}/in/text`)}`);
  box.shoal(clone, 'commit', '-m', 'draft', ...flags);
}

beforeAll(() => {
  const url = box.initServer('mono');
  const fixed = { 'in/gone/x': 'x\n', 'in/edited': 'base\n', 'in/untouched': 'u\n', 'in/binary': '\0 first' };
  box.commit('mono', 'zero', { ...fixed, 'in/old': LINES, 'in/step': '0', 'out/far': '0' });
  box.hg('mono', 'rename', 'in/old', 'in/text');
  box.commit('mono', 'one', { 'in/step': '1', 'in/binary': '\0 second' });
  for (let rev = 2; rev <= 7; rev++)
    box.commit('mono', `step ${rev}`, { 'in/step': `${rev}`, 'out/far': `${rev}`, 'in/text': `${LINES}${rev}\n` });
  box.shoal('.', 'clone', '--include', 'in', url, 'template', '--no-daemon');
  // Times in the past let the dirstate vouch for the files, so that a status reads none of them.
  box.run('sh', ['-c', 'find in -type f -exec touch -d @1000 {} +'], { cwd: 'template' });
  box.shoal('template', 'status', '--no-daemon');
  box.commit('mono', 'eight', { 'in/text': `${LINES}8\n`, 'in/added': 'new\n', 'out/added': 'far\n' });
});
afterAll(() => box[Symbol.dispose]());

test('the base of a file is fetched when the watcher sees it edited, or its folder removed', async () => {
  const clone = newClone('editing');
  box.run('sh', ['-c', 'find in -type f -exec touch -d @1000 {} +'], { cwd: clone });
  // The first status starts the daemon, and the second has it watch.
  settle(clone, 'status');
  await expect.poll(() => daemonStatus(box, clone).clones, { timeout: 30_000 }).toHaveLength(1);
  settle(clone, 'status');
  box.write(`${clone}/in/edited`, 'something longer\n');
  fs.rmSync(box.path(clone, 'in/gone'), { recursive: true });
  await expect.poll(() => settle(clone) + cachedPaths(clone).sort(), { timeout: 30_000 }).toBe('in/edited,in/gone/x');
  expect(offline(clone, 'diff')).toContain('-base\n');
  offline(clone, 'revert', 'in/gone');
  offline(clone, 'shelve');
  expect([box.read(`${clone}/in/edited`), box.read(`${clone}/in/gone/x`)]).toEqual(['base\n', 'x\n']);
});

test('a bisect and a draft are fetched for in spite of prefetchdelay, and gc keeps what came', () => {
  const clone = newClone('working', 'remotefilelog.prefetchdelay=3600');
  box.shoal(clone, 'prefetch', '--no-daemon');
  settle(clone, 'daemon', 'start');
  box.shoal(clone, 'bisect', '--bad');
  settle(clone, 'bisect', '--good', '0');
  for (const [verdict, step] of [
    ['good', '5'],
    ['bad', '1'],
  ]) {
    box.copy(clone, verdict);
    offline(verdict, 'bisect', `--${verdict}`);
    expect(box.read(`${verdict}/in/step`)).toBe(step);
  }
  box.shoal(clone, 'bisect', '--reset');
  box.shoal(clone, 'update', '7');

  box.write(`${clone}/in/binary`, '\0 third');
  commitDraft(clone);
  settle(clone, 'pull');
  for (const copy of ['good', 'bad']) fs.rmSync(box.path(copy), { recursive: true });
  box.shoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1', '--no-daemon');
  expect(offline(clone, 'annotate', '-f', 'in/text')).toContain('in/old: one');
  offline(clone, 'rebase', '-d', 'tip');
  expect(offline(clone, 'log', '-p', 'in/text')).toContain('+8\n');
  const paths = cachedPaths(clone);
  expect(paths.filter((path) => /binary|^out/.test(path))).toEqual(['in/binary']);
});

test('a poll fetches for a rebase onto changesets that are not pulled yet', () => {
  const clone = newClone('polling', 'shoal.poll=true');
  commitDraft(clone, '--no-daemon');
  settle(clone, 'daemon', 'start');
  box.shoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1', '--no-daemon');
  box.shoal(clone, 'pull', '--no-daemon');
  offline(clone, 'rebase', '-d', 'tip');
  expect(offline(clone, 'annotate', 'in/text')).toMatch(/: draft\n(.*\n)*.*: 8\n$/);
});

test('one budget covers every purpose, and histories leave half of it', () => {
  const url = box.initServer('large');
  const names = [...'abcdefgh'];
  const files = (contents) => Object.fromEntries(names.map((name, index) => [name, contents(index + 1)]));
  box.commit(
    'large',
    'long',
    files((seed) => noise(20_000, seed).toString('base64')),
  );
  box.commit(
    'large',
    'short',
    files((seed) => `short ${seed}`),
  );
  box.shoal('.', 'clone', url, 'large-template', '--no-daemon');
  const settings = ['shoal.poll=false', 'shoal.pollbudget=100KB', 'remotefilelog.getfilesstep=1'];
  copyWithOwnCache(box, 'large-template', 'thrifty', ...settings);
  for (const name of names) box.write(`thrifty/${name}`, 'draft');
  box.shoal('thrifty', 'commit', '-m', 'draft', '--no-daemon');
  settle('thrifty', 'daemon', 'start');
  const count = () => cachedPaths('thrifty').length - names.length;
  // Three long revisions pass half of the budget, and a request may be under way by then.
  const cached = count();
  expect([3, 4]).toContain(cached);
  expect(daemonStatus(box, 'thrifty').clones[0].problem).toBeUndefined();

  box.shoal('thrifty', 'bookmark', '-r', '0', 'first', '--no-daemon');
  configure(box, 'thrifty', 'shoal.pollbudget=50KB');
  settle('thrifty', 'daemon', 'start');
  expect([count(), daemonStatus(box, 'thrifty').clones[0].problem]).toEqual([
    cached,
    expect.stringContaining('is spent'),
  ]);
});

test('prefetch --offline gets it all with no daemon, and says what works', () => {
  const clone = newClone('leaving', 'shoal.daemon=false');
  box.shoal(clone, 'bookmark', '-r', '2', 'stable');
  box.shoal('.', 'share', '-U', clone, 'beside', '--no-daemon', '--config', 'extensions.share=');
  box.shoal('beside', 'update', '4', '--no-daemon', '--config', `remotefilelog.cachepath=${box.cache}`);
  commitDraft(clone);
  box.shoal(clone, 'pull');

  const failed = box.tryShoal(clone, 'prefetch', '--offline', ...CUT_OFF);
  expect([failed.status, failed.stderr]).toEqual([255, expect.stringContaining('cannot fetch')]);
  expect(failed.stdout).toMatch(/still need the network:\n(.*\n)* {2}rebase of your drafts/);
  expect(box.shoal(clone, 'prefetch', '--offline')).toMatchInlineSnapshot(`
    "these work without a network:
      diff, revert, shelve and commit in this working copy
      update to the recent heads of this branch
      diff and export of your drafts
      rebase of your drafts onto the head of their branch
      update to what the other working copies have checked out
      update to the bookmarks on recent changesets
      annotate and log -p of the text files that your drafts change
    "
  `);

  box.shoal(clone, 'gc', '--config', 'remotefilelog.cachelimit=1');
  for (const target of ['stable', '4', 'desc(draft)']) offline(clone, 'update', target);
  offline(clone, 'rebase', '-d', 'tip');
  offline(clone, 'annotate', 'in/text');
  expect(cachedPaths(clone).filter((path) => path.startsWith('out/'))).toEqual([]);
});
