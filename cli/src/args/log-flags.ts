import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import type { ChangesetOptions } from '../format/changesets.ts';
import { TEMPLATE_FLAG } from '../format/listing.ts';
import { diffOptionsOf, GIT_FLAG, STAT_FLAG } from './diff-flags.ts';
import type { Flags } from './flags.ts';
import type { Args } from './parse.ts';

export const CHANGESET_FLAGS = {
  patch: { short: 'p', help: 'show what each changeset changes' },
  ...GIT_FLAG,
  ...TEMPLATE_FLAG,
} as const satisfies Flags;

/** For commands that print many changesets. */
export const LOG_FLAGS = {
  limit: { short: 'l', value: 'NUM', help: 'stop after this many changesets' },
  'no-merges': { short: 'M', help: 'leave out merges' },
  graph: { short: 'G', help: 'draw the history beside the changesets' },
  ...STAT_FLAG,
  ...CHANGESET_FLAGS,
} as const satisfies Flags;

/** What those of `LOG_FLAGS` that a command has say about printing. */
export function changesetOptionsOf(config: Config, args: Args): ChangesetOptions {
  const [patch, stat, graph] = [args.has('patch'), args.has('stat'), args.has('graph')];
  return { template: args.value('template'), patch, stat, graph, diffOptions: diffOptionsOf(config, args) };
}

export function limitOf(args: Args<'limit'>): number {
  const limit = args.value('limit');
  if (limit === undefined) return Infinity;
  if (!/^\s*[-+]?\d+\s*$/.test(limit)) throw new ShoalError('input', 'limit must be a positive integer');
  if (Number(limit) <= 0) throw new ShoalError('input', 'limit must be positive');
  return Number(limit);
}
