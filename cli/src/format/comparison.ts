/** What `incoming` and `outgoing` print. */
import { encodeText, NODE_HEX_SIZE, NULL_REV, type Rev } from '@shoal/core';
import type { BookmarkDifference } from '@shoal/exchange';
import type { Repo } from '@shoal/repo';
import type { Flags } from '../args/flags.ts';
import { changesetOptionsOf, limitOf } from '../args/log-flags.ts';
import type { Args } from '../args/parse.ts';
import type { Invocation } from '../invocation.ts';
import { printChangesets } from './changesets.ts';
import { TEMPLATE_FLAG } from './listing.ts';

export const COMPARISON_FLAGS = {
  bookmarks: { short: 'B', help: 'compare bookmarks, not changesets' },
  'newest-first': { short: 'n', help: 'list the newest first' },
  limit: { short: 'l', value: 'NUM', help: 'list at most this many' },
  'no-merges': { short: 'M', help: 'leave out merges' },
  patch: { short: 'p', help: 'show what each changeset changes' },
  stat: { help: 'show how many lines each changeset changes' },
  git: { short: 'g', help: "show patches in git's format" },
  ...TEMPLATE_FLAG,
} as const satisfies Flags;

const NAME_WIDTH = 25;
const SHORT_HEX_SIZE = 12;

export async function printComparison(
  invocation: Invocation,
  repo: Repo,
  revs: readonly Rev[],
  args: Args<keyof typeof COMPARISON_FLAGS>,
): Promise<void> {
  const ordered = args.has('newest-first') ? revs.toReversed() : revs;
  const shown = ordered.filter((rev) => !args.has('no-merges') || repo.store.changelog.parents(rev)[1] === NULL_REV);
  await printChangesets(invocation, repo, shown.slice(0, limitOf(args)), changesetOptionsOf(repo.config, args));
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
