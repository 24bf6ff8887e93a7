/**
 * hg's grammar for flags: `-qU`, `-rtip`, `-r -1`, `--rev=tip`, `--no-update`, any unique prefix of a long name, and `--`
 * before operands that look like flags. A value is always text, whatever it looks like.
 */
import { ShoalError } from '@shoal/core';
import type { Flag, Flags } from './flag.ts';

/** A command line that cannot be understood. */
export class UsageError extends Error {
  constructor(
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

export class Args<Name extends string = string> {
  readonly operands: string[] = [];
  readonly switches = new Map<string, boolean>();
  readonly texts = new Map<string, string[]>();

  has(name: Name): boolean {
    return this.switches.get(name) ?? false;
  }

  /** The last value given. As in hg, an empty value counts as none. */
  value(name: Name): string | undefined {
    return this.values(name).at(-1) || undefined;
  }

  values(name: Name): string[] {
    return this.texts.get(name) ?? [];
  }

  isGiven(name: Name): boolean {
    return this.has(name) || this.value(name) !== undefined;
  }

  refuseTogether(...names: Name[]): void {
    const [first, second] = names.filter((name) => this.isGiven(name));
    if (second) throw new ShoalError('input', `cannot specify both --${first} and --${second}`);
  }
}

/** With `until: 'operand'`, the first operand and all that follows it are left unparsed, as operands. */
export function parseArgs(words: readonly string[], flags: Flags, until: 'operand' | 'end' = 'end'): Args {
  const args = new Args();
  const rest = [...words];
  const setText = (name: string, spelled: string, attached: string | undefined): void => {
    const text = attached ?? rest.shift();
    if (text === undefined) throw new UsageError(`option ${spelled} requires argument`);
    args.texts.set(name, [...args.values(name), text]);
  };

  for (let word = rest.shift(); word !== undefined && word !== '--'; word = rest.shift()) {
    if (word.startsWith('--')) {
      const [, spelled = '', attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
      const { name, flag, negated } = findLong(spelled, flags);
      if (flag.value) setText(name, `--${name}`, attached);
      else if (attached !== undefined) throw new UsageError(`option --${name} must not have an argument`);
      else args.switches.set(name, !negated);
    } else if (word.startsWith('-') && word !== '-') {
      for (let at = 1; at < word.length; at++) {
        const [name, flag] = findShort(word.charAt(at), flags);
        if (!flag.value) {
          args.switches.set(name, true);
          continue;
        }
        setText(name, `-${flag.short}`, word.slice(at + 1) || undefined);
        break;
      }
    } else {
      args.operands.push(word);
      if (until === 'operand') break;
    }
  }
  for (const word of rest) args.operands.push(word);
  return args;
}

function findShort(letter: string, flags: Flags): [string, Flag] {
  const found = Object.entries(flags).find(([, flag]) => flag.short === letter);
  if (!found) throw new UsageError(`option -${letter} not recognized`);
  return found;
}

function findLong(spelled: string, flags: Flags): { name: string; flag: Flag; negated: boolean } {
  const spellings = Object.entries(flags).flatMap(([name, flag]) => {
    const plain = { spelling: name, name, flag, negated: false };
    const opposite = name.startsWith('no-') ? name.slice('no-'.length) : `no-${name}`;
    return flag.value ? [plain] : [plain, { ...plain, spelling: opposite, negated: true }];
  });
  const fitting = spellings.filter(({ spelling }) => spelling.startsWith(spelled));
  const exact = fitting.filter(({ spelling }) => spelling === spelled);
  const [found, ...others] =
    [exact.filter(({ negated }) => !negated), exact, fitting.filter(({ flag }) => !flag.isSecondary)].find(
      (list) => list.length > 0,
    ) ?? fitting;
  if (!found) throw new UsageError(`option --${spelled} not recognized`);
  if (others.length > 0) throw new UsageError(`option --${spelled} not a unique prefix`);
  return found;
}
