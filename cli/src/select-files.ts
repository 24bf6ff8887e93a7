import { type Rev, shortNode } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { listRevision } from '@shoal/status';
import type { Args } from './args/parse.ts';
import type { Invocation } from './invocation.ts';
import { matcherOf, pathPrinter } from './open.ts';

/** The files of `rev` that a command's patterns select. A name that is not there gets hg's warning. */
export async function selectFiles(
  invocation: Invocation,
  repo: Repo,
  rev: Rev,
  args: Args<'include' | 'exclude'>,
): Promise<ReturnType<typeof listRevision>['files']> {
  const { files, unknown } = listRevision(repo, rev, await matcherOf(invocation, repo, args, { rev }));
  const show = pathPrinter(invocation, repo);
  for (const path of unknown) {
    invocation.terminal.warn(`${show(path)}: no such file in rev ${shortNode(repo.store.changelog.node(rev))}`);
  }
  return files;
}
