/**
 * The grammar of filesets, loosest first:
 *
 *     x or y    x | y    x + y
 *     x and y   x & y    x - y
 *     not x     !x
 *     WORD   "STRING"   KIND:PATTERN   NAME(x, ...)   (x)
 */
import { parseError, parseErrorAt } from '../error.ts';
import { unescapeString } from '../strings.ts';

export type Fileset =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Fileset[] }
  | { readonly kind: 'not'; readonly operand: Fileset }
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Fileset[] };

interface Token {
  /** `symbol`, `string`, `end`, or an operator as it is spelled. */
  readonly type: string;
  readonly text: string;
  readonly position: number;
}

const MAX_DEPTH = 200;
const TOKEN =
  /([(),:|&+!-])|(r?)(?:"((?:\\.|[^\\"])*)"|'((?:\\.|[^\\'])*)')|(r?["'])|([\w.*{}[\]?/\\\u0080-\uffff]+)|[^ \t-\r]/gs;
const PATTERN_KINDS =
  're glob path relglob relpath relre rootglob listfile listfile0 set include subinclude rootfilesin';

export function parseFileset(query: string): Fileset {
  return new Parser(query).whole();
}

function tokenize(query: string): Token[] {
  return Array.from(query.matchAll(TOKEN), (match): Token => {
    const [, operator, raw = '', double, single, unclosed, word] = match;
    const [position, quoted] = [match.index, double ?? single];
    if (operator) return { type: operator, text: operator, position };
    if (word) return { type: ['and', 'or', 'not'].includes(word) ? word : 'symbol', text: word, position };
    if (unclosed) throw parseErrorAt(query, position + unclosed.length, 'unterminated string');
    if (quoted === undefined) throw parseErrorAt(query, position, 'syntax error');
    return { type: 'string', text: raw ? quoted : unescapeString(quoted), position: position + raw.length + 1 };
  });
}

class Parser {
  private readonly tokens: readonly Token[];
  private index = 0;
  private depth = 0;

  constructor(private readonly query: string) {
    this.tokens = tokenize(query);
  }

  whole(): Fileset {
    const fileset = this.union();
    if (this.next.type === ',') throw parseError("can't use a list in this context", "join filesets with 'or'");
    if (this.next.type !== 'end') throw parseErrorAt(this.query, this.next.position, 'invalid token');
    return fileset;
  }

  private get next(): Token {
    return this.tokens[this.index] ?? { type: 'end', text: '', position: this.query.length };
  }

  /** Takes the next token if it is one of `types`. */
  private take(...types: string[]): Token | undefined {
    return types.includes(this.next.type) ? this.tokens[this.index++] : undefined;
  }

  private union(): Fileset {
    const first = this.intersection();
    const operands = [first];
    while (this.take('or', '|', '+')) operands.push(this.intersection());
    return operands.length > 1 ? { kind: 'or', operands } : first;
  }

  private intersection(): Fileset {
    const first = this.negation();
    const operands = [first];
    for (let token = this.take('and', '&', '-'); token; token = this.take('and', '&', '-')) {
      const operand = this.negation();
      operands.push(token.type === '-' ? { kind: 'not', operand } : operand);
    }
    return operands.length > 1 ? { kind: 'and', operands } : first;
  }

  private negation(): Fileset {
    if (++this.depth > MAX_DEPTH) throw parseError(`fileset nests more than ${MAX_DEPTH} deep`);
    const fileset: Fileset = this.take('not', '!') ? { kind: 'not', operand: this.negation() } : this.operand();
    this.depth--;
    return fileset;
  }

  private operand(): Fileset {
    if (this.take('-')) throw parseError("can't use negate operator in this context");
    if (this.take('(')) {
      const [inner, ...others] = this.list();
      if (!inner) throw parseError('missing argument');
      if (others.length > 0) throw parseError("can't use a list in this context", "join filesets with 'or'");
      return inner;
    }
    const { type, text } = this.word();
    if (type === 'symbol' && this.take('(')) return { kind: 'call', name: text, args: this.list() };
    if (type !== 'symbol' || !this.take(':')) return { kind: 'text', text };
    if (!PATTERN_KINDS.split(' ').includes(text)) throw parseError(`invalid pattern kind: ${text}`);
    return { kind: 'text', text: `${text}:${this.word().text}` };
  }

  private word(): Token {
    const token = this.take('symbol', 'string');
    if (!token) throw parseErrorAt(this.query, this.next.position, `not a prefix: ${this.next.type}`);
    return token;
  }

  /** Reads what follows a `(`, and its `)`. */
  private list(): Fileset[] {
    const items = this.next.type === ')' ? [] : [this.union()];
    while (this.take(',')) items.push(this.union());
    if (!this.take(')')) throw parseErrorAt(this.query, this.next.position, `unexpected token: ${this.next.type}`);
    return items;
  }
}
