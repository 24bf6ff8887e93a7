/** The types that a setting can have. Each function makes one row of the table of settings. */
import { resolve } from 'node:path';
import { type Environment, expandPath, type ProcessEnvironment } from '../environment/variables.ts';
import { parseList } from '../hgrc/list.ts';

export interface Setting<Value> {
  /** Describes the type, to complete the error "NAME is not ...": `a boolean`. */
  readonly type: string;
  readonly help: string;
  readonly fallback: (env: Environment) => Value;
  /** Gives `INVALID` for text that is not of the type. */
  readonly parse: (text: string, environment: ProcessEnvironment) => Value | typeof INVALID;
}

export const INVALID = Symbol('invalid');

const TRUE_WORDS = ['1', 'yes', 'true', 'on', 'always'];
const FALSE_WORDS = ['0', 'no', 'false', 'off', 'never'];
const DECIMAL = /^\+?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const SIZE_PREFIXES = ['', 'k', 'm', 'g'];

export function parseBool(text: string): boolean | typeof INVALID {
  const word = text.toLowerCase();
  return TRUE_WORDS.includes(word) || (FALSE_WORDS.includes(word) ? false : INVALID);
}

function parseDecimal(text: string): number | typeof INVALID {
  return DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : INVALID;
}

function parseSize(text: string): number | typeof INVALID {
  const [, digits = '', prefix = ''] = /^([^ \t]+?)[ \t]*([kmg]?)b?$/.exec(text.toLowerCase()) ?? [];
  const amount = parseDecimal(digits);
  return amount === INVALID ? INVALID : Math.floor(amount * 1024 ** SIZE_PREFIXES.indexOf(prefix));
}

/** `undefined` if `text` is no count of bytes. */
export function parseByteCount(text: string): number | undefined {
  const count = parseSize(text);
  return count === INVALID ? undefined : count;
}

export function bool(fallback: boolean, help: string): Setting<boolean> {
  return { type: 'a boolean', help, fallback: () => fallback, parse: parseBool };
}

/** A boolean, or `word`, which is the default. */
export function boolOr<const Word extends string>(word: Word, help: string): Setting<boolean | Word> {
  return { type: 'a boolean', help, fallback: () => word, parse: (text) => (text === word ? word : parseBool(text)) };
}

export function int<Fallback extends number | undefined>(
  fallback: Fallback,
  help: string,
  { min }: { readonly min?: number } = {},
): Setting<number | Fallback> {
  return {
    type: min === undefined ? 'a valid integer' : `an integer of at least ${min}`,
    help,
    fallback: () => fallback,
    parse: (text) => {
      const value = /^[+-]?\d+(_\d+)*$/.test(text) ? Number(text.replaceAll('_', '')) : Number.NaN;
      return Number.isSafeInteger(value) && value >= (min ?? value) ? value : INVALID;
    },
  };
}

/** A length of time, which may have a fraction. */
export function seconds<Fallback extends number | undefined>(
  fallback: Fallback,
  help: string,
): Setting<number | Fallback> {
  return { type: 'a number of seconds', help, fallback: () => fallback, parse: parseDecimal };
}

/** A count of bytes: `30`, `2.5 kb`, `4GB`. */
export function size(fallback: number, help: string): Setting<number> {
  return { type: 'a byte quantity', help, fallback: () => fallback, parse: parseSize };
}

export function list(fallback: readonly string[], help: string): Setting<readonly string[]> {
  return { type: 'a list', help, fallback: () => fallback, parse: parseList };
}

/** An empty value means the default. */
export function string<Fallback extends string | undefined>(
  fallback: Fallback,
  help: string,
): Setting<string | Fallback> {
  return { type: 'a string', help, fallback: () => fallback, parse: (text) => text || fallback };
}

/** An absolute path. As in hg, a relative one starts at the current folder. An empty value means the default. */
export function path<Fallback extends string | undefined>(
  fallback: (env: Environment) => Fallback,
  help: string,
): Setting<string | Fallback> {
  return {
    type: 'a path',
    help,
    fallback,
    parse: (text, { env, cwd }) => (text === '' ? fallback(env) : resolve(cwd, expandPath(text, env))),
  };
}

export function choice<const Word extends string>(
  words: readonly Word[],
  fallback: NoInfer<Word>,
  help: string,
): Setting<Word> {
  return {
    type: `one of ${words.join(', ')}`,
    help,
    fallback: () => fallback,
    parse: (text) => words.find((word) => word === text.toLowerCase()) ?? INVALID,
  };
}

export function sizes(fallback: readonly number[], help: string): Setting<readonly number[]> {
  const parse = (text: string) => {
    const parsed = parseList(text).map(parseSize);
    return parsed.every((value) => value !== INVALID) ? parsed : INVALID;
  };
  return { type: 'a list of byte quantities', help, fallback: () => fallback, parse };
}
