import fs from 'node:fs';
import { join } from 'node:path';
import { fileContents } from '@shoal/core';
import { run } from '../../../scripts/run.ts';
import type { Commit } from './commit.ts';
import { writeHgHistory } from './hg.ts';
import { continueHistory } from './history.ts';
import { HgServer } from './server.ts';

/** Makes in `dir` a copy of `server` with `count` more commits. */
export function buildServerAhead(dir: string, server: HgServer, count: number): void {
  copyServer(dir, server);
  writeHgHistory(new HgServer(dir), nextCommits(server, count));
}

/** The two share their unchanged files by hard links. */
export function copyServer(dir: string, server: HgServer): void {
  const [from, to] = [join(server.root, '.hg'), join(dir, '.hg')];
  fs.mkdirSync(to, { recursive: true });
  run('cp', ['--archive', 'requires', 'hgrc', '00changelog.i', 'cache', to], { cwd: from });
  // A store copies a file that has other links before it writes to it.
  run('cp', ['--archive', '--link', 'store', to], { cwd: from });
}

function* nextCommits(server: HgServer, count: number): Generator<Commit> {
  using store = server.openStore();
  const { changelog, manifests } = store;
  const tip = changelog.read(changelog.tip);
  const files = [...manifests.read(tip.manifest).entries()].map(({ path, node, flag }) => {
    const read = () => {
      const log = store.filelog(path);
      return fileContents(log.raw(log.rev(node)).bytes);
    };
    return { path, flag, read };
  });
  yield* continueHistory(files, changelog.tip, tip.date.seconds, count);
}
