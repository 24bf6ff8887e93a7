import { ShoalError } from '@shoal/core';
import { type ByteSet, byteRange, CATEGORIES, complement, withBothCases } from './bytes.ts';

/**
 * Python's control escapes, in strings and regexps alike. Outside a class, a regexp's `\b` is read as an anchor first.
 */
export const CONTROL_ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};
const LARGEST_BYTE = 0xff;

export function badRegexp(reason: string): ShoalError {
  return new ShoalError('parse', reason);
}

/** Reads a Python regexp from left to right, and knows how its characters and classes are spelled. */
export class RegexpScanner {
  constructor(private rest: string) {}

  get done(): boolean {
    return this.rest === '';
  }

  /** Consumes what `syntax`, which must start with `^`, matches. */
  take(syntax: RegExp): RegExpExecArray | undefined {
    const found = syntax.exec(this.rest) ?? undefined;
    if (found) this.rest = this.rest.slice(found[0].length);
    return found;
  }

  /** One character, escape or `[class]`. */
  bytes(ignoreCase: boolean): ByteSet {
    const opening = this.take(/^\[\^?/)?.[0];
    const listed = opening ? this.classMembers() : toSet(this.character());
    const set = ignoreCase ? withBothCases(listed) : listed;
    return opening === '[^' ? complement(set) : set;
  }

  /** A `]` that comes first is a member. */
  private classMembers(): ByteSet {
    let set = 0n;
    do {
      const first = this.character();
      if (this.take(/^-(?=[^\]])/)) {
        const last = this.character();
        if (typeof first !== 'string' || typeof last !== 'string' || first > last)
          throw badRegexp('bad character range');
        set |= byteRange(first, last);
      } else {
        set |= toSet(first);
      }
    } while (!this.take(/^\]/));
    return set;
  }

  /** A char, or the set that a category such as `\d` stands for. */
  private character(): string | ByteSet {
    const [, hex, octal] = this.take(/^\\(?:x([\da-fA-F]{2})|([0-7]{1,3}))/) ?? [];
    if (hex !== undefined) return String.fromCharCode(Number.parseInt(hex, 16));
    if (octal !== undefined) {
      const byte = Number.parseInt(octal, 8);
      if (byte > LARGEST_BYTE) throw badRegexp(`bad escape \\${octal}`);
      return String.fromCharCode(byte);
    }
    const [written, escaped] = this.take(/^\\(.?)|^./s) ?? [];
    if (written === undefined) throw badRegexp('unterminated character set');
    if (escaped === undefined) return written;
    const meaning = CATEGORIES.get(escaped) ?? CONTROL_ESCAPES[escaped];
    if (meaning === undefined && /^[a-zA-Z\d]?$/.test(escaped)) throw badRegexp(`bad escape ${written}`);
    return meaning ?? escaped;
  }
}

function toSet(character: string | ByteSet): ByteSet {
  return typeof character === 'string' ? byteRange(character) : character;
}
