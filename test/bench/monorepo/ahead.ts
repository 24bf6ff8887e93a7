import fs from 'node:fs';
import { join } from 'node:path';
import { fileContents, type RepoPath } from '@shoal/core';
import type { Revlog } from '@shoal/revlog';
import { run } from '../../../scripts/run.ts';
import { writeStream } from './fixture.ts';
import { bundleStream, type Head } from './hg.ts';
import { continueHistory } from './history.ts';
import { HgServer } from './server.ts';

/** Makes in `dir` a copy of `server` with `count` more commits. The two share their unchanged files by hard links. */
export function buildServerAhead(dir: string, server: HgServer, count: number): void {
  const [from, to] = [join(server.root, '.hg'), join(dir, '.hg')];
  fs.mkdirSync(to, { recursive: true });
  run('cp', ['--archive', 'requires', 'hgrc', '00changelog.i', 'cache', to], { cwd: from });
  // hg copies a file that has other links before it writes to it.
  run('cp', ['--archive', '--link', 'store', to], { cwd: from });

  const bundle = join(dir, 'bundle');
  writeCommits(bundle, server, count);
  new HgServer(dir).hg('unbundle', bundle, '--config', 'extensions.remotefilelog=!');
  fs.rmSync(bundle);
}

function writeCommits(bundle: string, server: HgServer, count: number): void {
  using store = server.openStore();
  const { changelog, manifests } = store;
  const manifest = manifests.read(changelog.read(changelog.tip).manifest);
  const entries = [...manifest.entries()];
  const file = (path: RepoPath) => manifest.get(path) && headOf(store.filelog(path));
  const files = entries.map(({ path, flag }) => ({ path, flag, read: () => fileContents(file(path).text) }));
  const base = { changeset: headOf(changelog), manifest: headOf(manifests), file };
  writeStream(bundle, bundleStream(continueHistory(files, changelog.tip, count), base));
}

function headOf(log: Revlog): Head {
  return { node: log.node(log.tip), text: log.text(log.tip) };
}
