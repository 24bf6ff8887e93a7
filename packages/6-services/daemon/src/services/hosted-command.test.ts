import fs from 'node:fs';
import { init } from '@shoal/clone';
import { loadConfig } from '@shoal/config';
import { NULL_NODE, parseNode, pathFromText, silentContext } from '@shoal/core';
import { fetchFiles } from '@shoal/files';
import { Repo } from '@shoal/repo';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { GuestResources, GuestService } from './hosted-command.ts';
import { Holdings } from './state.ts';

/** A guest that has opened an empty repository. */
function visit(box: Sandbox, kind: 'shallow' | 'full', ...settings: string[]) {
  const [root, holdings] = [box.path(kind), new Holdings()];
  const overrides = [`remotefilelog.cachepath=${box.cache}`, `paths.default=${box.path('server')}`, ...settings];
  const config = loadConfig({ env: { HOME: box.dir, HGRCPATH: '' }, cwd: box.dir, overrides }, () => {});
  init(root, config);
  if (kind === 'shallow') fs.appendFileSync(`${root}/.hg/requires`, 'exp-remotefilelog-repo-req-1\n');
  const service = new GuestService(holdings.hot);
  const repo = new Repo(root, config, new GuestResources(holdings, box.cache, root, config, service));
  repo.resources.noteUse(repo);
  return { repo, service, hot: holdings.hot, [Symbol.dispose]: () => repo[Symbol.dispose]() };
}

test('only a shallow clone gets background work', () => {
  using box = new Sandbox();
  using shallow = visit(box, 'shallow');
  using full = visit(box, 'full');
  expect([shallow.service.root, full.service.root]).toEqual([shallow.repo.root, undefined]);
});

test("a guest does not fetch from a team's cache", async () => {
  using box = new Sandbox();
  using guest = visit(box, 'shallow', `remotefilelog.cacheprocess=: >${box.path('started')}; true`);
  const key = { path: pathFromText('a'), node: NULL_NODE };
  await expect(fetchFiles(guest.repo, [key], silentContext())).rejects.toThrow('needs a process of its own');
  expect(fs.existsSync(box.path('started'))).toBe(false);
});

test('files and manifests are counted only when the guest has succeeded', async () => {
  using box = new Sandbox();
  using guest = visit(box, 'shallow');
  const { repo, service, hot } = guest;
  const files = { hits: 0, misses: 0 };
  service.noteReads(repo, 2);
  await service.manifest(repo, parseNode('1'.repeat(40), 'test'));
  expect(hot.count).toEqual({ hits: 0, misses: 0 });
  service.countReads(files);
  expect({ files, hot: hot.count }).toEqual({ files: { hits: 2, misses: 0 }, hot: { hits: 0, misses: 1 } });
});
