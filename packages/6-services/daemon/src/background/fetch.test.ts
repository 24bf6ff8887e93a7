import fs from 'node:fs';
import { init } from '@shoal/clone';
import { loadConfig } from '@shoal/config';
import { parseNode, pathFromText, silentContext } from '@shoal/core';
import { ensureRevisions } from '@shoal/files';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { FetchClaims } from '../services/claims.ts';
import { BackgroundFetcher } from './fetch.ts';

const key = { path: pathFromText('profile'), node: parseNode('1'.repeat(40), 'test') };

test.each([
  ['its own files', (fetcher, context) => fetcher.fetch([key], context)],
  ['a file that it reads on the way', (fetcher, context) => ensureRevisions(fetcher.repo, [key], context)],
])("a background job waits for a command's claim before it fetches %s", async (_, fetch) => {
  using box = new Sandbox();
  const overrides = [`remotefilelog.cachepath=${box.cache}`, `paths.default=${box.path('no-server')}`];
  const caller = { root: box.path('clone'), cwd: box.dir, env: { HOME: box.dir, HGRCPATH: '' }, overrides };
  init(
    caller.root,
    loadConfig(caller, () => {}),
  );
  fs.appendFileSync(`${caller.root}/.hg/requires`, 'exp-remotefilelog-repo-req-1\n');
  const claims = new FetchClaims();
  using _commandClaim = await claims.take({ scope: 'any', keys: '' }, silentContext());
  await using fetcher = new BackgroundFetcher(caller, claims, () => {});

  const stop = new AbortController();
  const topics = [];
  const emit = (event) => {
    if (event.kind !== 'progress') return;
    topics.push(event.topic);
    setImmediate(() => stop.abort());
  };
  await expect(fetch(fetcher, { signal: stop.signal, emit })).rejects.toMatchObject({ code: 'interrupted' });
  expect(topics[0]).toBe('waiting for another fetch');
});
