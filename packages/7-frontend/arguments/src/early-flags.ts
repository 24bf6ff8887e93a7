import type { Environment } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { Args } from './parse.ts';

type EarlyName = 'config' | 'cwd' | 'repository';

const SPELLINGS = new Map<string, EarlyName>([
  ['--config', 'config'],
  ['--cwd', 'cwd'],
  ['--repository', 'repository'],
  ['--repo', 'repository'],
  ['-R', 'repository'],
]);

/** A script that passes on untrusted arguments sets `HGPLAIN=+strictflags`, so that those cannot choose the settings. */
export function hasStrictFlags(env: Environment): boolean {
  return (env.HGPLAIN ?? '').split(',').includes('+strictflags');
}

/** With strict flags, those that choose the settings count only before any other word. */
export function refuseLateFlags(words: readonly string[], all: Args): void {
  const leading = earlyFlags(words, true);
  for (const name of new Set(SPELLINGS.values())) {
    if (all.values(name).length > leading.values(name).length)
      throw new ShoalError('input', `with HGPLAIN=+strictflags, --${name} must come first, and not be abbreviated`);
  }
}

/** Picks out the flags that choose the settings. They are needed before it is known which other flags there are. */
export function earlyFlags(words: readonly string[], isStrict = false): Args<EarlyName> {
  const args = new Args<EarlyName>();
  for (const { name, value } of splitEarlyFlags(words, isStrict).flags)
    args.texts.set(name, [...args.values(name), value]);
  return args;
}

interface EarlyFlag {
  readonly name: EarlyName;
  readonly spelled: string;
  readonly value: string;
}

/** The flags that choose the settings, and the other words. */
export function splitEarlyFlags(words: readonly string[], isStrict = false): { flags: EarlyFlag[]; others: string[] } {
  const flags: EarlyFlag[] = [];
  const others: string[] = [];
  const rest = words.values();
  for (const word of rest) {
    const [, spelled = '', attached] = /^(-R|--\w+)(?:(?:(?<=^-R)|=)(.+))?$/s.exec(word) ?? [];
    const name = SPELLINGS.get(spelled);
    const value = name && (attached ?? rest.next().value);
    if (name && value !== undefined) flags.push({ name, spelled, value });
    else others.push(word);
    if (word === '--' || (isStrict && !name)) return { flags, others: [...others, ...rest] };
  }
  return { flags, others };
}
