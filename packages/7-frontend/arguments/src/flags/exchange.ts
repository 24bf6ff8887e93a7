import { type Flags, secondary } from '../flag.ts';
import type { Args } from '../parse.ts';
import { SUBREPOS_FLAG } from './pattern.ts';
import { REMOTE_FLAGS } from './remote.ts';
import { STYLE_FLAG, TEMPLATE_FLAG } from './template.ts';

/** For the commands that choose changesets to exchange with another repository. */
export const EXCHANGE_FLAGS = {
  force: { short: 'f', help: 'go on even if the other repository is unrelated' },
  rev: { short: 'r', value: 'REV', repeats: true, help: 'take only this changeset and its ancestors' },
  branch: { short: 'b', value: 'BRANCH', repeats: true, help: 'take only this branch and its ancestors' },
  ...REMOTE_FLAGS,
} as const satisfies Flags;

export function exchangeSelectionOf(args: Args<'force' | 'rev' | 'branch'>): {
  force: boolean;
  revs: string[];
  branches: string[];
} {
  return { force: args.has('force'), revs: args.values('rev'), branches: args.values('branch') };
}

/** For `incoming` and `outgoing`. */
export const INCOMING_OUTGOING_FLAGS = {
  bookmarks: { short: 'B', help: 'compare bookmarks, not changesets' },
  'newest-first': { short: 'n', help: 'list the newest first' },
  limit: { short: 'l', value: 'NUM', help: 'list at most this many' },
  'no-merges': { short: 'M', help: 'leave out merges' },
  patch: { short: 'p', help: 'show what each changeset changes' },
  stat: { help: 'show how many lines each changeset changes' },
  git: { short: 'g', help: "show patches in git's format" },
  ...TEMPLATE_FLAG,
  ...STYLE_FLAG,
  ...SUBREPOS_FLAG,
  ...secondary({ graph: { short: 'G', help: 'draw the history beside the changesets' } }),
} as const satisfies Flags;
