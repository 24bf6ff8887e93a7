/**
 * A template is text with `{expression}` in it. From the tightest binding to the loosest:
 *
 *     f(a, b)    -a    a.b    a|f  a%b    a*b  a/b    a+b  a-b    name=a
 *
 * A quoted string is a template itself, unless `r` comes before it.
 */
import { parseError, parseErrorAt } from '../../error.ts';
import { unescapeString } from '../../strings.ts';
import { checkNesting, type TemplateExpression } from './expression.ts';

const BINDING = { '(': 20, '.': 18, '%': 15, '|': 15, '*': 5, '/': 5, '+': 4, '-': 4, '=': 3 } as const;
const NEGATION_BINDING = 19;

const SPACE = /\s*/y;
const INTEGER = /\d+/y;
const SYMBOL = /\w+/y;
const RAW_STRING = /r(["'])((?:\\.|(?!\1)[^\\])*)(\1)?/sy;
/** Old templates escape the quotes of a string inside a string. */
const ESCAPED_STRING = /(r?)\\(["'])((?:\\\\\\.|.)*?)\\\2/sy;
const OPERATOR = /[(),.%|*/+=-]/y;

export function parseTemplate(text: string): TemplateExpression {
  return new Parser(text).template(undefined, 1);
}

/** Parses an expression as it would appear between braces. */
export function parseExpression(text: string): TemplateExpression {
  return new Parser(text, 'bare').wholeExpression();
}

function isInfix(token: string): token is keyof typeof BINDING {
  return Object.hasOwn(BINDING, token);
}

class Parser {
  private at = 0;
  /** Where the innermost open expansion starts. */
  private expansion = 0;

  constructor(
    private readonly text: string,
    private readonly form?: 'bare',
  ) {}

  template(quote: string | undefined, depth: number): TemplateExpression {
    const start = this.at;
    const parts: TemplateExpression[] = [];
    let literal = '';
    const endLiteral = (): void => {
      if (literal !== '') parts.push({ kind: 'constant', value: unescapeString(literal) });
      literal = '';
    };
    for (let char = this.text[this.at++]; char !== quote; char = this.text[this.at++]) {
      if (char === undefined) throw this.error(start, 'unterminated string');
      if (char === '{') {
        endLiteral();
        parts.push(this.expand(depth));
      } else if (char === '\\') {
        const next = this.text[this.at++];
        if (next === undefined && quote === undefined) throw parseError('trailing \\ in string');
        literal += next === '{' ? next : char + (next ?? '');
      } else literal += char;
    }
    endLiteral();
    return { kind: 'template', parts };
  }

  wholeExpression(): TemplateExpression {
    const expression = this.expression(0, 1);
    if (this.peek() !== 'end' || this.at < this.text.length) throw this.error(this.at, 'invalid token');
    return expression;
  }

  private expand(depth: number): TemplateExpression {
    const outer = this.expansion;
    this.expansion = this.at;
    const expression = this.expression(0, depth + 1);
    if (this.peek() === ',') throw parseError("can't use a list in this context", 'check place of comma and parens');
    if (this.peek() !== 'end') throw this.error(this.at, 'invalid token');
    this.at++;
    this.expansion = outer;
    return expression;
  }

  private expression(binding: number, depth: number): TemplateExpression {
    checkNesting(depth);
    let left = this.operand(depth);
    for (let token = this.peek(); isInfix(token) && BINDING[token] > binding; token = this.peek()) {
      this.at++;
      checkNesting(++depth);
      left = this.infix(left, token, depth);
    }
    return left;
  }

  private infix(left: TemplateExpression, operator: keyof typeof BINDING, depth: number): TemplateExpression {
    if (operator === '(') return { kind: 'call', name: nameOf(left), args: this.args(depth) };
    const right = this.expression(BINDING[operator], depth);
    if (operator === '|') return { kind: 'call', name: nameOf(right), args: [left] };
    if (operator === '.') return { kind: 'member', name: nameOf(right), operand: left };
    if (operator === '=') return { kind: 'named', name: nameOf(left), operand: right };
    return { kind: operator, left, right };
  }

  private args(depth: number): TemplateExpression[] {
    const args = this.peek() === ')' ? [] : [this.expression(0, depth)];
    while (this.peek() === ',') {
      this.at++;
      args.push(this.expression(0, depth));
    }
    this.close();
    return args;
  }

  private operand(depth: number): TemplateExpression {
    const token = this.peek();
    if (token === 'integer') return { kind: 'constant', value: Number(this.take(INTEGER)?.[0]) };
    if (token === 'symbol') return { kind: 'symbol', name: this.take(SYMBOL)?.[0] ?? '' };
    if (token === 'string') return this.string(depth);
    if (token !== '-' && token !== '(') throw this.error(this.at, `not a prefix: ${token}`);
    this.at++;
    if (token === '-') return { kind: 'negate', operand: this.expression(NEGATION_BINDING, depth + 1) };
    const inner = this.expression(0, depth + 1);
    this.close();
    return inner;
  }

  private string(depth: number): TemplateExpression {
    const start = this.at;
    const raw = this.take(RAW_STRING);
    if (raw && !raw[3]) throw this.error(start + 'r"'.length, 'unterminated string');
    if (raw) return { kind: 'constant', value: raw[2] ?? '' };
    const escaped = this.take(ESCAPED_STRING);
    if (!escaped) return this.template(this.text[this.at++], depth);
    const value = unescapeString(escaped[3] ?? '');
    return escaped[1] ? { kind: 'constant', value } : new Parser(value).template(undefined, depth);
  }

  private close(): void {
    const token = this.peek();
    if (token !== ')') throw this.error(this.at, `unexpected token: ${token}`);
    this.at++;
  }

  /** Moves to the next token, and gives its kind, or the operator that it is. */
  private peek(): string {
    this.take(SPACE);
    const char = this.text[this.at];
    if (char === undefined && !this.form) throw this.error(this.expansion, 'unterminated template expansion');
    if (char === undefined || char === '}') return 'end';
    if (char === '"' || char === "'" || this.sees(RAW_STRING) || this.sees(ESCAPED_STRING)) return 'string';
    if (this.sees(OPERATOR)) return char;
    if (this.sees(INTEGER)) return 'integer';
    if (this.sees(SYMBOL)) return 'symbol';
    throw this.error(this.at, 'syntax error');
  }

  private sees(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.at;
    return token.exec(this.text);
  }

  private take(token: RegExp): RegExpExecArray | null {
    const match = this.sees(token);
    this.at += match?.[0].length ?? 0;
    return match;
  }

  private error(position: number, problem: string): Error {
    return parseErrorAt(this.text, position, problem, '\\n');
  }
}

function nameOf(expression: TemplateExpression): string {
  if (expression.kind === 'symbol') return expression.name;
  const constant = expression.kind === 'constant' && typeof expression.value === 'number' ? 'integer' : 'string';
  const kind = expression.kind === 'call' ? 'func' : expression.kind === 'constant' ? constant : expression.kind;
  throw parseError(`expected a symbol, got '${kind}'`);
}
