import { type Rev, shortNode } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { Invocation } from '../invocation.ts';

export interface ChangesetOptions {
  /** The value of `-T`. */
  readonly template?: string | undefined;
}

/** Prints changesets as `log` does, and returns how many there were. */
export async function printChangesets(
  { terminal }: Invocation,
  repo: Repo,
  revs: Iterable<Rev>,
  _options: ChangesetOptions = {},
): Promise<number> {
  const all = [...revs];
  for (const rev of all) terminal.write(`changeset:   ${rev}:${shortNode(repo.store.changelog.node(rev))}\n`);
  return all.length;
}
