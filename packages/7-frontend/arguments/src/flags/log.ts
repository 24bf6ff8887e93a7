import { ShoalError } from '@shoal/core';
import type { Flags } from '../flag.ts';
import type { Args } from '../parse.ts';
import { GIT_FLAG, STAT_FLAG } from './diff.ts';
import { STYLE_FLAG, TEMPLATE_FLAG } from './template.ts';

export const CHANGESET_FLAGS = {
  patch: { short: 'p', help: 'show what each changeset changes' },
  ...GIT_FLAG,
  ...TEMPLATE_FLAG,
  ...STYLE_FLAG,
} as const satisfies Flags;

/** For commands that print many changesets. */
export const LOG_FLAGS = {
  limit: { short: 'l', value: 'NUM', help: 'stop after this many changesets' },
  'no-merges': { short: 'M', help: 'leave out merges' },
  graph: { short: 'G', help: 'draw the history beside the changesets' },
  ...STAT_FLAG,
  ...CHANGESET_FLAGS,
} as const satisfies Flags;

export function limitOf(args: Args<'limit'>): number {
  const limit = args.value('limit');
  if (limit === undefined) return Infinity;
  if (!/^\s*[-+]?\d+\s*$/.test(limit)) throw new ShoalError('input', 'limit must be a positive integer');
  if (Number(limit) <= 0) throw new ShoalError('input', 'limit must be positive');
  return Number(limit);
}
