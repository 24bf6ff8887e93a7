/** What `incoming` and `outgoing` print. */

import { type Args, type INCOMING_OUTGOING_FLAGS, limitOf } from '@shoal/arguments';
import { encodeText, NODE_HEX_SIZE, NULL_REV, type Rev } from '@shoal/core';
import type { BookmarkDifference } from '@shoal/exchange';
import type { Invocation } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import { changesetOptionsOf, printChangesets } from './changesets.ts';

const NAME_WIDTH = 25;
const SHORT_HEX_SIZE = 12;

export async function printExchangeChangesets(
  invocation: Invocation,
  repo: Repo,
  revs: readonly Rev[],
  args: Args<keyof typeof INCOMING_OUTGOING_FLAGS>,
): Promise<void> {
  args.refuseTogether('graph', 'newest-first');
  const ordered = args.has('newest-first') || args.has('graph') ? revs.toReversed() : revs;
  const shown = ordered.filter((rev) => !args.has('no-merges') || repo.store.changelog.parents(rev)[1] === NULL_REV);
  await printChangesets(invocation, repo, shown.slice(0, limitOf(args)), {
    ...changesetOptionsOf(repo.config, args),
    hidesOtherParents: true,
  });
}

/** Returns the exit code. */
export function printBookmarkDifferences({ terminal }: Invocation, differences: readonly BookmarkDifference[]): number {
  if (differences.length === 0) terminal.status('no changed bookmarks found');
  for (const { name, to = '', kind } of differences) {
    const node = to.padEnd(NODE_HEX_SIZE).slice(0, terminal.debug ? undefined : SHORT_HEX_SIZE);
    const gap = ' '.repeat(Math.max(NAME_WIDTH - encodeText(name).length, 0));
    terminal.write(`   ${name}${gap} ${node}${terminal.verbose ? ` ${kind}` : ''}\n`);
  }
  return differences.length > 0 ? 0 : 1;
}
