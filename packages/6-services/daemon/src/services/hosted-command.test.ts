import fs from 'node:fs';
import { init } from '@shoal/clone';
import { loadConfig } from '@shoal/config';
import { NULL_NODE, parseNode, pathFromText, silentContext } from '@shoal/core';
import { fetchFiles } from '@shoal/files';
import { Repo } from '@shoal/repo';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { HostedResources, HostedService } from './hosted-command.ts';
import { DaemonState } from './state.ts';

/** A hosted command that has opened an empty repository. */
function visit(box: Sandbox, kind: 'shallow' | 'full', ...settings: string[]) {
  const [root, state] = [box.path(kind), new DaemonState()];
  const overrides = [`remotefilelog.cachepath=${box.cache}`, `paths.default=${box.path('server')}`, ...settings];
  const config = loadConfig({ env: { HOME: box.dir, HGRCPATH: '' }, cwd: box.dir, overrides }, () => {});
  init(root, config);
  if (kind === 'shallow') fs.appendFileSync(`${root}/.hg/requires`, 'exp-remotefilelog-repo-req-1\n');
  const service = new HostedService(state.hot);
  const repo = new Repo(root, config, new HostedResources(state, box.cache, root, config, service));
  repo.resources.noteUse(repo);
  return { repo, service, hot: state.hot, [Symbol.dispose]: () => repo[Symbol.dispose]() };
}

test('only a shallow clone gets background work', () => {
  using box = new Sandbox();
  using shallow = visit(box, 'shallow');
  using full = visit(box, 'full');
  expect([shallow.service.root, full.service.root]).toEqual([shallow.repo.root, undefined]);
});

test('a hosted command does not fetch from a team cache', async () => {
  using box = new Sandbox();
  using hosted = visit(box, 'shallow', `remotefilelog.cacheprocess=: >${box.path('started')}; true`);
  const key = { path: pathFromText('a'), node: NULL_NODE };
  await expect(fetchFiles(hosted.repo, [key], silentContext())).rejects.toThrow('needs a process of its own');
  expect(fs.existsSync(box.path('started'))).toBe(false);
});

test('files and manifests are counted only when the hosted command has succeeded', async () => {
  using box = new Sandbox();
  using hosted = visit(box, 'shallow');
  const { repo, service, hot } = hosted;
  const files = { hits: 0, misses: 0 };
  service.noteReads(repo, 2);
  await service.manifest(repo, parseNode('1'.repeat(40), 'test'));
  expect(hot.hitCount).toEqual({ hits: 0, misses: 0 });
  service.countReads(files);
  expect({ files, hot: hot.hitCount }).toEqual({ files: { hits: 2, misses: 0 }, hot: { hits: 0, misses: 1 } });
});
