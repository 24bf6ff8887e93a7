import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import type { WhitespaceOptions } from '@shoal/delta';
import type { DiffOptions } from '@shoal/inspect';
import type { Flags } from '../flag.ts';
import type { Args } from '../parse.ts';

export const WHITESPACE_FLAGS = {
  'ignore-all-space': { short: 'w', help: 'ignore all white space' },
  'ignore-space-change': { short: 'b', help: 'ignore changes in the amount of white space' },
  'ignore-blank-lines': { short: 'B', help: 'ignore changes whose lines are all blank' },
  'ignore-space-at-eol': { short: 'Z', help: 'ignore white space at the end of a line' },
} as const satisfies Flags;

export const TEXT_FLAG = { text: { short: 'a', help: 'treat binary files as text' } } as const satisfies Flags;

export const GIT_FLAG = {
  git: { short: 'g', help: "use git's format, which also records copies, modes and binary files" },
} as const satisfies Flags;

export const STAT_FLAG = { stat: { help: 'count the changed lines of each file' } } as const satisfies Flags;

/** The diff flags whose output can still be applied as a patch. */
export const PATCH_FLAGS = {
  ...TEXT_FLAG,
  ...GIT_FLAG,
  binary: { help: "include binary files in git's format (the default)" },
  nodates: { help: 'leave the dates out of the headers' },
} as const satisfies Flags;

export const DIFF_FLAGS = {
  ...PATCH_FLAGS,
  noprefix: { help: 'leave a/ and b/ out of the names' },
  'show-function': { short: 'p', help: 'name the function that each hunk is in' },
  ...WHITESPACE_FLAGS,
  unified: { short: 'U', value: 'NUM', help: 'show this many unchanged lines around each change' },
  ...STAT_FLAG,
} as const satisfies Flags;

type GivenFlags = Pick<Args, 'switches' | 'texts'>;

export function whitespaceOf(
  config: Config,
  section: 'diff' | 'annotate',
  { switches }: GivenFlags,
): WhitespaceOptions {
  return {
    ignoreAllSpace: switches.get('ignore-all-space') ?? config.get(`${section}.ignorews`),
    ignoreSpaceChange: switches.get('ignore-space-change') ?? config.get(`${section}.ignorewsamount`),
    ignoreBlankLines: switches.get('ignore-blank-lines') ?? config.get(`${section}.ignoreblanklines`),
    ignoreSpaceAtEol: switches.get('ignore-space-at-eol') ?? config.get(`${section}.ignorewseol`),
  };
}

/** The `[diff]` settings, overruled by whichever of `DIFF_FLAGS` the command has. */
export function diffOptionsOf(config: Config, args: GivenFlags): DiffOptions {
  const { switches, texts } = args;
  const unified = texts.get('unified')?.at(-1);
  if (unified && !/^\d+$/.test(unified)) {
    throw new ShoalError('input', `diff context lines count must be an integer, not '${unified}'`);
  }
  // Scripts must get a diff that they can apply.
  const unlessPlain = (name: 'diff.nobinary' | 'diff.noprefix') => !config.isPlain() && config.get(name);
  return {
    ...whitespaceOf(config, 'diff', args),
    context: unified ? Number(unified) : config.get('diff.unified'),
    showFunction: switches.get('show-function') ?? config.get('diff.showfunc'),
    git: switches.get('git') ?? config.get('diff.git'),
    text: switches.get('text') ?? false,
    noBinary: !(switches.get('binary') ?? !unlessPlain('diff.nobinary')),
    noDates: switches.get('nodates') ?? config.get('diff.nodates'),
    noPrefix: switches.get('noprefix') ?? unlessPlain('diff.noprefix'),
    fullNodes: config.get('ui.debug'),
  };
}
