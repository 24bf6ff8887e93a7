/**
 * Turns a Python regexp over bytes into a JavaScript one over strings with one char for each byte. Flags are worked
 * into the translation, because Node 20 cannot turn one on for part of a regexp.
 */
import { ShoalError } from '@shoal/core';
import { toCharacterClass } from './bytes.ts';
import { badRegexp, RegexpScanner } from './scanner.ts';

const MAX_GROUP_DEPTH = 100;

/** The flags that may open a regexp and then hold for all of it. */
export const LEADING_FLAGS = /^\(\?([aimsx]+)\)/;

/**
 * `source` has one char for each byte, and so must the subjects. With `start` a match must begin where the subject
 * does. Throws a `parse` or `unsupported` error whose message is only the reason.
 */
export function compilePythonRegexp(source: string, where: 'start' | 'anywhere'): RegExp {
  const translated = new Translation(source).whole();
  try {
    const regexp = new RegExp(where === 'start' ? `^(?:${translated})` : translated);
    // V8 compiles on first use, and only then finds that a regexp is too large.
    regexp.test('');
    return regexp;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    throw badRegexp(error.message.slice(error.message.lastIndexOf(': ') + 2).toLowerCase());
  }
}

function unsupported(feature: string): ShoalError {
  return new ShoalError('unsupported', `${feature} are not supported`, { hgFeature: feature });
}

class Translation {
  private readonly scanner: RegexpScanner;
  /** The name of each capturing group so far, or its number if it has none. */
  private readonly groups: string[] = [];
  private depth = 0;

  constructor(source: string) {
    this.scanner = new RegexpScanner(source);
  }

  whole(): string {
    let flags = '';
    for (let found = this.scanner.take(LEADING_FLAGS); found; found = this.scanner.take(LEADING_FLAGS))
      flags += found[1];
    const translated = this.alternatives(flags);
    if (!this.scanner.done) throw badRegexp('unbalanced parenthesis');
    return translated;
  }

  /** Reads up to a `)` or the end. */
  private alternatives(flags: string): string {
    let translated = '';
    for (this.skipComments(flags); !this.scanner.take(/^(?=\)|$)/); this.skipComments(flags)) {
      if (this.repetition() !== '') throw badRegexp('nothing to repeat');
      translated += this.scanner.take(/^\|/)?.[0] ?? this.anchor(flags) ?? this.repeatedAtom(flags);
    }
    return translated;
  }

  private skipComments(flags: string): void {
    this.scanner.take(flags.includes('x') ? /^(?:\(\?#[^)]*\)|[ \t-\r]|#[^\n]*)*/ : /^(?:\(\?#[^)]*\))*/);
  }

  private anchor(flags: string): string | undefined {
    const written = this.scanner.take(/^(?:[$^]|\\[AZbB])/)?.[0];
    switch (written) {
      case '^':
        return flags.includes('m') ? '(?<![^\\n])' : '^';
      case '$':
        return flags.includes('m') ? '(?![^\\n])' : '(?=\\n?$)';
      case '\\A':
        return '^';
      case '\\Z':
        return '$';
      default:
        return written;
    }
  }

  private repeatedAtom(flags: string): string {
    const atom = this.group(flags) ?? this.backReference(flags) ?? this.character(flags);
    this.skipComments(flags);
    return atom + this.repetition();
  }

  private repetition(): string {
    const [, count, manner = ''] = this.scanner.take(/^([*+?]|\{(?:\d+|\d*,\d*)\})([?+]?)/) ?? [];
    if (manner === '+') throw unsupported('possessive repeats');
    return count === undefined ? '' : count.replace('{,', '{0,') + manner;
  }

  private character(flags: string): string {
    if (this.scanner.take(/^\./)) return flags.includes('s') ? '[^]' : '[^\\n]';
    return toCharacterClass(this.scanner.bytes(flags.includes('i')));
  }

  private backReference(flags: string): string | undefined {
    const [, number, name] = this.scanner.take(/^(?:\\(?![0-7]{3})([1-9]\d?)|\(\?P=(\w+)\))/) ?? [];
    if (number === undefined && name === undefined) return undefined;
    const group = name === undefined ? Number(number) : this.groups.indexOf(name) + 1;
    if (group < 1 || group > this.groups.length) throw badRegexp(`invalid group reference ${name ?? number}`);
    if (flags.includes('i')) throw unsupported('references to a group under (?i)');
    return `(?:\\${group})`;
  }

  private group(flags: string): string | undefined {
    if (!this.scanner.take(/^\((?!\?P=)/)) return undefined;
    const lookaround = this.scanner.take(/^\?<?[=!]/)?.[0];
    if (lookaround) return `(?:(${lookaround}${this.groupBody(flags)}))`;

    const [scoped, on = '', off = ''] = this.scanner.take(/^\?([aimsx]*)(?:-([imsx]+))?:/) ?? [];
    if (scoped) return `(?:${this.groupBody([...flags, ...on].filter((flag) => !off.includes(flag)).join(''))})`;

    const name = this.scanner.take(/^\?P<([a-zA-Z_]\w*)>/)?.[1];
    if (name === undefined) this.refuseExtension();
    this.groups.push(name ?? String(this.groups.length + 1));
    return `(${this.groupBody(flags)})`;
  }

  private refuseExtension(): void {
    if (this.scanner.take(/^\?>/)) throw unsupported('atomic groups');
    if (this.scanner.take(/^\?\(/)) throw unsupported('conditional groups');
    if (this.scanner.take(/^\?[aimsx]+\)/)) throw badRegexp('global flags not at the start of the expression');
    const unknown = this.scanner.take(/^\?.?/)?.[0];
    if (unknown) throw badRegexp(`unknown extension ${unknown}`);
  }

  private groupBody(flags: string): string {
    if (++this.depth > MAX_GROUP_DEPTH) throw badRegexp(`groups nest more than ${MAX_GROUP_DEPTH} deep`);
    const translated = this.alternatives(flags);
    if (!this.scanner.take(/^\)/)) throw badRegexp('missing ), unterminated subpattern');
    this.depth--;
    return translated;
  }
}
