import { parseError, parseErrorAt } from '../../error.ts';
import { type BinaryOperator, checkDepth, type RevsetExpression, type UnaryOperator } from './expression.ts';
import { type IsName, type Token, tokenizeAlias, tokenizeRevset } from './tokenize.ts';

/** The levels of precedence, loosest first. */
const [ANY, LIST, KEYWORD, OR, AND, NOT, RANGE, DAG_RANGE, ANCESTRY, NEGATION, CONCATENATION, CALL] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11,
];

interface Prefix {
  readonly level: number;
  readonly operator: UnaryOperator;
}

interface Infix {
  readonly level: number;
  readonly operator: BinaryOperator | 'or' | 'list' | 'keyword' | 'call';
  /** The operator that it stands for when no operand follows. */
  readonly postfix?: UnaryOperator;
}

const PREFIXES: Readonly<Record<string, Prefix>> = {
  '-': { level: NEGATION, operator: 'negate' },
  '::': { level: DAG_RANGE, operator: '::x' },
  '..': { level: DAG_RANGE, operator: '::x' },
  ':': { level: RANGE, operator: ':x' },
  not: { level: NOT, operator: 'not' },
  '!': { level: NOT, operator: 'not' },
};

const INFIXES: Readonly<Record<string, Infix>> = {
  '(': { level: CALL, operator: 'call' },
  '[': { level: CALL, operator: 'x[y]' },
  '#': { level: CALL, operator: 'x#y' },
  '##': { level: CONCATENATION, operator: 'x##y' },
  '^': { level: ANCESTRY, operator: 'x^n', postfix: 'x^' },
  '~': { level: ANCESTRY, operator: 'x~n' },
  '::': { level: DAG_RANGE, operator: 'x::y', postfix: 'x::' },
  '..': { level: DAG_RANGE, operator: 'x::y', postfix: 'x::' },
  ':': { level: RANGE, operator: 'x:y', postfix: 'x:' },
  and: { level: AND, operator: 'and' },
  '&': { level: AND, operator: 'and' },
  '-': { level: AND, operator: 'minus' },
  '%': { level: AND, operator: 'x%y', postfix: 'x%' },
  or: { level: OR, operator: 'or' },
  '|': { level: OR, operator: 'or' },
  '+': { level: OR, operator: 'or' },
  '=': { level: KEYWORD, operator: 'keyword' },
  ',': { level: LIST, operator: 'list' },
};

const RANGE_TOKENS = [':', '::', '..'];

export function parseRevset(query: string, isName: IsName): RevsetExpression {
  if (query === '') throw parseError('empty query');
  return new Parser(query, tokenizeRevset(query, isName)).whole();
}

export function parseAlias(text: string): RevsetExpression {
  return new Parser(text, tokenizeAlias(text)).whole();
}

class Parser {
  private index = 0;
  private depth = 0;

  constructor(
    private readonly query: string,
    private readonly tokens: readonly Token[],
  ) {}

  whole(): RevsetExpression {
    const expression = this.expression(ANY);
    const { type, position } = this.next;
    if (type === 'end') return expression;
    throw parseErrorAt(this.query, position, 'invalid token');
  }

  private get next(): Token {
    return this.tokens[this.index] ?? { type: 'end', text: '', position: this.query.length };
  }

  private take(): Token {
    const token = this.next;
    this.index++;
    return token;
  }

  private operandFollows(): boolean {
    const { type } = this.next;
    return type === 'symbol' || type === 'string' || type === '(' || type in PREFIXES;
  }

  /** Reads an operand, and then every operator that binds tighter than `level`. */
  private expression(level: number): RevsetExpression {
    checkDepth(++this.depth);
    let left = this.operand();
    for (;;) {
      const { type, position } = this.next;
      const infix = INFIXES[type];
      if (!infix && level < (PREFIXES[type]?.level ?? ANY)) {
        throw parseErrorAt(this.query, position, `not an infix: ${type}`);
      }
      if (!infix || infix.level <= level) break;
      this.take();
      left = this.operation(left, infix);
    }
    this.depth--;
    return left;
  }

  private operand(): RevsetExpression {
    const { type, text, position } = this.take();
    if (type === 'symbol' || type === 'string') return { kind: type, text };
    if (type === '(') {
      const inner = this.enclosed(')');
      if (!inner) throw parseError('missing argument');
      return inner;
    }
    const prefix = PREFIXES[type];
    if (!prefix) throw parseErrorAt(this.query, position, `not a prefix: ${type}`);
    if (RANGE_TOKENS.includes(type) && !this.operandFollows()) {
      if (type !== ':') throw parseError("can't use '::' in this context");
      return { kind: 'call', name: 'all', args: [] };
    }
    return { kind: 'unary', operator: prefix.operator, operand: this.expression(prefix.level) };
  }

  private operation(left: RevsetExpression, { level, operator, postfix }: Infix): RevsetExpression {
    // `x^:y` is the range from `x^`, although `:y` could be an operand.
    const startsRange = operator === 'x^n' && RANGE_TOKENS.includes(this.next.type);
    if (postfix && (startsRange || !this.operandFollows())) return { kind: 'unary', operator: postfix, operand: left };
    switch (operator) {
      case 'call': {
        const inner = this.enclosed(')');
        const args = inner?.kind === 'list' ? inner.operands : inner ? [inner] : [];
        return { kind: 'call', name: symbolOf(left), args };
      }
      case 'x[y]': {
        const right = this.enclosed(']');
        if (!right) throw parseError('relation subscript must be an integer or a range');
        return { kind: 'binary', operator, left, right };
      }
      case 'keyword':
        return { kind: 'keyword', name: symbolOf(left), value: this.expression(level) };
      case 'or':
      case 'list': {
        const operands = [left, this.expression(level)];
        while (INFIXES[this.next.type]?.operator === operator) {
          this.take();
          operands.push(this.expression(level));
        }
        return { kind: operator, operands };
      }
      default:
        return { kind: 'binary', operator, left, right: this.expression(level) };
    }
  }

  /** Reads what follows an opening bracket, and the closing one. */
  private enclosed(closing: ')' | ']'): RevsetExpression | undefined {
    const inner = this.next.type === closing ? undefined : this.expression(ANY);
    const { type, position } = this.take();
    if (type !== closing) throw parseErrorAt(this.query, position, `unexpected token: ${type}`);
    return inner;
  }
}

function symbolOf(expression: RevsetExpression): string {
  if (expression.kind !== 'symbol') throw parseError('not a symbol');
  return expression.text;
}
