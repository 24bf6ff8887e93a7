import { parseErrorAt } from '../../error.ts';
import { unescapeString } from '../../strings.ts';

export interface Token {
  /** `symbol`, `string`, `end`, or an operator as it is spelled. */
  readonly type: string;
  readonly text: string;
  readonly position: number;
}

/** Tells whether text names a revision. */
export type IsName = (text: string) => boolean;

const SPACE = /[ \t-\r]+/y;
const OPERATOR = /::|\.\.|##|[()[\]#:=,|&+!~^%-]/y;
const OPENING_QUOTE = /r?["']/y;
const STRING = /r?(?:"(?:\\.|[^\\"])*"|'(?:\\.|[^\\'])*')/sy;
/** A word stops before `..`, which is an operator. */
const WORD = /(?!\/)(?:[\w@/\u0080-\uffff-]|\.(?!\.))+/y;
/** In an alias, a parameter may be called `$1`. */
const ALIAS_WORD = new RegExp(`\\$?${WORD.source}`, 'y');
const WORD_OPERATORS = ['and', 'or', 'not'];

/** The tokens of `query`, without the `end`. */
export function tokenizeRevset(query: string, isName: IsName): Token[] {
  if (/^revset\(.*\)$/s.test(query)) return [...scan(query, WORD, () => false)];
  return plainNames(query, isName) ?? [...scan(query, WORD, isName)];
}

/** An alias means the same in every repository, so no name is looked up. */
export function tokenizeAlias(text: string): Token[] {
  return [...scan(text, ALIAS_WORD, () => false)];
}

/** A query that is just `NAME` or `NAME:NAME` needs no quotes, whatever is in the names. */
function plainNames(query: string, isName: IsName): Token[] | undefined {
  const [, first = '', colon = '', last = ''] = /^([^:]*)(:?)(.*)$/s.exec(query) ?? [];
  const tokens = [
    { type: 'symbol', text: first, position: 0 },
    { type: ':', text: colon, position: first.length },
    { type: 'symbol', text: last, position: first.length + 1 },
  ].filter(({ text }) => text !== '');
  return tokens.every(({ type, text }) => type === ':' || isName(text)) ? tokens : undefined;
}

function* scan(query: string, wordSyntax: RegExp, isName: IsName): Generator<Token> {
  let next = 0;
  const take = (syntax: RegExp) => {
    syntax.lastIndex = next;
    const text = syntax.exec(query)?.[0];
    next += text?.length ?? 0;
    return text;
  };

  for (take(SPACE); next < query.length; take(SPACE)) {
    const position = next;
    const operator = take(OPERATOR);
    const string = operator === undefined ? take(STRING) : undefined;
    if (operator !== undefined) {
      yield { type: operator, text: operator, position };
    } else if (string?.startsWith('r')) {
      yield { type: 'string', text: string.slice(2, -1), position: position + 2 };
    } else if (string !== undefined) {
      yield { type: 'string', text: unescapeString(string.slice(1, -1)), position: position + 1 };
    } else {
      if (take(OPENING_QUOTE)) throw parseErrorAt(query, next, 'unterminated string');
      const word = take(wordSyntax);
      if (word === undefined) throw parseErrorAt(query, position, `syntax error in revset '${query}'`);
      yield* splitWord(word, position, isName);
    }
  }
}

/** `a-b` is a name if the repository has it, and otherwise a subtraction. */
function splitWord(word: string, position: number, isName: IsName): Token[] {
  if (WORD_OPERATORS.includes(word)) return [{ type: word, text: word, position }];
  if (!word.includes('-') || isName(word)) return [{ type: 'symbol', text: word, position }];
  return Array.from(word.matchAll(/-|[^-]+/g), ({ 0: text, index }) => ({
    type: text === '-' ? text : 'symbol',
    text,
    position: position + index,
  }));
}
