import { parseError } from '../../error.ts';
import type { Expression } from '../syntax/expression.ts';
import { Collection, isTrue, type Subject, Timestamp, toText, unwrap, type Value } from '../values/value.ts';

/** Where an expression is evaluated. */
export interface Scope {
  readonly subject: Subject;
  evaluate(expression: Expression): Value;
  knows(name: string): boolean;
  /** The scope of one member of a list. */
  enter(subject: Subject): Scope;
}

export interface TemplateFunction {
  /** Their names. `x?` may be left out, and `...` takes any number more. */
  readonly parameters: readonly string[];
  readonly run: (call: Call) => Value;
}

export type TemplateFunctions = Readonly<Record<string, TemplateFunction>>;

const TRUE_WORDS = /^(1|yes|true|on|always)$/i;
const FALSE_WORDS = /^(0|no|false|off|never)$/i;
const COUNTS = ['no', 'one', 'two', 'three', 'four', 'five'];

/** `undefined` for a word that means neither. */
export function truthOfWord(word: string): boolean | undefined {
  return TRUE_WORDS.test(word) ? true : FALSE_WORDS.test(word) ? false : undefined;
}

export function toInteger(value: Value, problem: string): number {
  const plain = unwrap(value);
  if (typeof plain === 'boolean') return Number(plain);
  const text = plain instanceof Collection ? '' : toText(plain);
  if (!/^\s*[-+]?\d+\s*$/.test(text)) throw parseError(problem);
  return Number(text);
}

export function checkArguments(name: string, { parameters }: TemplateFunction, args: readonly Expression[]): void {
  const fewest = parameters.filter((parameter) => /\w$/.test(parameter)).length;
  const most = parameters.includes('...') ? Infinity : parameters.length;
  if (args.length >= fewest && args.length <= most) return;
  const range =
    most === Infinity ? `at least ${COUNTS[fewest]}` : [...new Set([COUNTS[fewest], COUNTS[most]])].join(' to ');
  throw parseError(`${name} expects ${range} argument${(most === Infinity ? fewest : most) === 1 ? '' : 's'}`);
}

/** The arguments of one call. Each is evaluated only when it is asked for. */
export class Call {
  private readonly bound = new Map<string, Expression>();
  /** The arguments that `...` takes. */
  readonly rest: readonly Expression[];

  constructor(
    readonly scope: Scope,
    readonly name: string,
    parameters: readonly string[],
    args: readonly Expression[],
  ) {
    const names = parameters.filter((parameter) => parameter !== '...').map((parameter) => parameter.replace('?', ''));
    this.rest = args.slice(names.length);
    for (const [i, arg] of args.slice(0, names.length).entries()) {
      const key = arg.kind === 'named' ? arg.name : (names[i] ?? '');
      if (!names.includes(key)) throw parseError(`${name} got an unexpected keyword argument '${key}'`);
      if (this.bound.has(key)) throw parseError(`${name} got multiple values for keyword argument '${key}'`);
      this.bound.set(key, arg.kind === 'named' ? arg.operand : arg);
    }
  }

  has(parameter: string): boolean {
    return this.bound.has(parameter);
  }

  /** `null` for an argument that was left out. */
  value(parameter: string, scope = this.scope): Value {
    const expression = this.bound.get(parameter);
    return expression ? scope.evaluate(expression) : null;
  }

  text(parameter: string, fallback = ''): string {
    return this.has(parameter) ? toText(this.value(parameter)) : fallback;
  }

  /** As `text`, but a bare word that is no keyword stands for itself. */
  word(parameter: string): string {
    return this.bareWord(parameter) ?? this.text(parameter);
  }

  integer(parameter: string, fallback = 0): number {
    return this.has(parameter)
      ? toInteger(this.value(parameter), `${this.name} expects an integer ${parameter}`)
      : fallback;
  }

  boolean(parameter: string, scope = this.scope): boolean {
    return truthOfWord(this.bareWord(parameter, scope) ?? '') ?? isTrue(this.value(parameter, scope));
  }

  date(parameter: string): Timestamp {
    const value = unwrap(this.value(parameter));
    if (value instanceof Timestamp) return value;
    throw parseError(`${this.name} expects a date information`);
  }

  collection(parameter: string): Collection {
    return toCollection(this.value(parameter));
  }

  private bareWord(parameter: string, scope = this.scope): string | undefined {
    const expression = this.bound.get(parameter);
    return expression?.kind === 'symbol' && !scope.knows(expression.name) ? expression.name : undefined;
  }
}

export function toCollection(value: Value): Collection {
  const plain = unwrap(value) ?? new Collection([]);
  if (plain instanceof Collection) return plain;
  throw parseError(`'${toText(plain)}' is not a list`);
}
