import { afterAll, beforeAll, expect, test } from 'vitest';
import { cacheFiles, configure, copyServer, FAILING_SSH, ownCacheFlags, runStep, Sandbox } from './support/index.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());

beforeAll(() => {
  box.initServer('origin');
  box.commit('origin', 'base', { a: 'a\n', b: 'b\n' });
});

const ownBlobs = (clone: string) =>
  cacheFiles(box.path(clone, '.hg/store/data')).filter((file) => /\/\w{40}$/.test(file));

/** A clone of a server of its own, with two drafts that have one file revision each. */
function cloneWithDrafts(name: string, ...serverSettings: string[]) {
  box.shoal('.', 'clone', copyServer(box, 'origin', `${name}-server`, ...serverSettings), name);
  take(name, `$ echo ${name} >> a`, 'commit -m one', `$ echo ${name} >> b`, 'commit -m two');
  expect(ownBlobs(name)).toHaveLength(2);
}

function take(clone: string, ...steps: string[]) {
  for (const step of steps) expect(runStep(box, clone, step), step).toMatchObject({ status: 0 });
}

test('a push moves what it published to the cache, where both tools read it offline', () => {
  cloneWithDrafts('pushed');
  take('pushed', 'push -r .^');
  expect(ownBlobs('pushed')).toHaveLength(1);
  expect(box.hg('pushed', 'cat', 'a', ...FAILING_SSH)).toBe('a\npushed\n');
  expect(box.shoal('pushed', 'annotate', 'a', ...FAILING_SSH)).toBe('0: a\n1: pushed\n');
  expect(box.shoal('pushed', 'cat', 'a', ...ownCacheFlags(box, 'empty'))).toBe('a\npushed\n');
  take('pushed', '$ echo more >> a', 'hg commit --amend -m three', 'hg push');
});

test('drafts on the server stay, until a pull finds them public', () => {
  cloneWithDrafts('reviewed', 'phases.publish=False');
  take('reviewed', 'push', 'pull');
  expect(ownBlobs('reviewed')).toHaveLength(2);
  box.hg('reviewed-server', 'phase', '--public', 'tip');
  take('reviewed', 'pull');
  expect(ownBlobs('reviewed')).toEqual([]);
});

test('what hg has pushed goes at the next push', () => {
  cloneWithDrafts('mixed');
  take('mixed', 'hg push', '$ echo more >> a', 'commit -m three', 'push');
  expect(ownBlobs('mixed')).toEqual([]);
});

test('public revisions stay while the file server lacks them', () => {
  cloneWithDrafts('elsewhere');
  configure(box, 'elsewhere', `paths.other=${copyServer(box, 'origin', 'other-server')}`);
  take('elsewhere', 'push other', 'pull other', 'pull');
  expect(box.shoal('elsewhere', 'log', '-r', '.', '-T', '{phase}')).toBe('public');
  expect(ownBlobs('elsewhere')).toHaveLength(2);
});
