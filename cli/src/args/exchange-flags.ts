import { type Flags, REMOTE_FLAGS } from './flags.ts';
import type { Args } from './parse.ts';

/** For the commands that choose changesets to exchange with another repository. */
export const EXCHANGE_FLAGS = {
  force: { short: 'f', help: 'go on even if the other repository is unrelated' },
  rev: { short: 'r', value: 'REV', repeats: true, help: 'take only this changeset and its ancestors' },
  branch: { short: 'b', value: 'BRANCH', repeats: true, help: 'take only this branch and its ancestors' },
  ...REMOTE_FLAGS,
} as const satisfies Flags;

export function selectionOf(args: Args<'force' | 'rev' | 'branch'>): {
  force: boolean;
  revs: string[];
  branches: string[];
} {
  return { force: args.has('force'), revs: args.values('rev'), branches: args.values('branch') };
}
