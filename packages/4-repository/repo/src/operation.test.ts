import fs from 'node:fs';
import { loadConfig } from '@shoal/config';
import { isLocked, layoutOf, silentContext } from '@shoal/core';
import { Sandbox } from '@shoal/test';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { createRepository } from './create.ts';
import { storeLockFile, workingLockFile } from './locks.ts';
import { deferHooks, runOperation } from './operation.ts';
import { Repo } from './repo.ts';
import { Resources } from './resources.ts';

const context = silentContext();
let box: Sandbox;
let repo: Repo;

beforeEach(() => {
  box = new Sandbox();
  const layout = layoutOf(box.path('repo'));
  fs.mkdirSync(layout.hg, { recursive: true });
  createRepository(layout, ['revlogv1', 'store', 'fncache']);
  box.write('repo/.hg/hgrc', '[hooks]\ncommit = ls .hg/wlock .hg/store/lock > hook-saw 2> /dev/null || true\n');
  const config = loadConfig({ env: box.env, cwd: layout.root, overrides: [] }, () => {});
  repo = new Repo(layout.root, config.withRepository(layout.root), new Resources());
});

afterEach(() => {
  repo[Symbol.dispose]();
  box[Symbol.dispose]();
});

const held = () => [workingLockFile, storeLockFile].map((fileOf) => isLocked(fileOf(repo.layout)));

test.each([
  ['working-copy', [true, false]],
  ['store', [false, true]],
  ['both', [true, true]],
])('an operation holds the %s lock only while it runs', async (locks, expected) => {
  expect(await runOperation(repo, { locks }, context, held)).toEqual(expected);
  expect(held()).toEqual([false, false]);
});

test('deferred hooks wait for the outermost operation, and run although it fails', async () => {
  const failed = runOperation(repo, { locks: 'working-copy' }, context, async () => {
    await runOperation(repo, { locks: 'both' }, context, () => deferHooks(repo, 'commit', {}, context));
    expect(held()).toEqual([true, false]);
    expect(fs.existsSync(box.path('repo/hook-saw'))).toBe(false);
    throw new Error('late failure');
  });
  await expect(failed).rejects.toThrow('late failure');
  expect(fs.readFileSync(box.path('repo/hook-saw'), 'utf8')).toBe('');
});

test('unfinished work is refused, abandoned or left, as the operation says', async () => {
  const run = (whenUnfinished) => runOperation(repo, { locks: 'both', whenUnfinished }, context, () => 'ran');
  box.write('repo/.hg/graftstate', '');
  expect(await run(undefined)).toBe('ran');
  await expect(run('refuse')).rejects.toThrow('graft in progress');
  expect(await run('abandon')).toBe('ran');
  expect(await run('refuse')).toBe('ran');
  box.write('repo/.hg/rebasestate', '');
  await expect(run('abandon')).rejects.toThrow('rebase in progress');
});
