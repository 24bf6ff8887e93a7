import { parseBool } from '@shoal/config';
import { isShoalError, type ShoalError } from '@shoal/core';
import { parseZonedDate } from '../../date/zoned.ts';
import { parseError } from '../../error.ts';
import { keywordOf, type TemplateExpression } from '../syntax/expression.ts';
import {
  isText,
  isTrue,
  TemplateCollection,
  type TemplateSubject,
  type TemplateValue,
  Timestamp,
  toText,
  unwrap,
} from '../values/value.ts';

/** Where an expression is evaluated. */
export interface TemplateScope {
  readonly subject: TemplateSubject;
  evaluate(expression: TemplateExpression): TemplateValue;
  knows(name: string): boolean;
  /** The scope of one member of a list. */
  enter(subject: TemplateSubject): TemplateScope;
}

export interface TemplateFunction {
  /** The parameter names. `x?` is optional, and `...` takes any number of further arguments. */
  readonly parameters: readonly string[];
  readonly run: (call: TemplateCall) => TemplateValue;
  /** The name under which a style lays out the list that it gives. */
  readonly listName?: string;
}

export type TemplateFunctions = Readonly<Record<string, TemplateFunction>>;

const COUNTS = ['no', 'one', 'two', 'three', 'four', 'five'];

/** Parses a boolean as an hgrc spells it. `undefined` for any other word. */
export function parseBoolWord(word: string): boolean | undefined {
  const value = parseBool(word);
  return typeof value === 'boolean' ? value : undefined;
}

export function toInteger(value: TemplateValue, problem: string): number {
  const plain = unwrap(value);
  if (typeof plain === 'boolean') return Number(plain);
  const text = plain instanceof TemplateCollection ? '' : toText(plain);
  if (!/^\s*[-+]?\d+\s*$/.test(text)) throw parseError(problem);
  return Number(text);
}

export function checkArguments(
  name: string,
  { parameters }: TemplateFunction,
  args: readonly TemplateExpression[],
): void {
  const fewest = parameters.filter((parameter) => /\w$/.test(parameter)).length;
  const most = parameters.includes('...') ? Infinity : parameters.length;
  if (args.length >= fewest && args.length <= most) return;
  const ends = [...new Set([COUNTS[fewest], COUNTS[most]])].join(most === fewest + 1 ? ' or ' : ' to ');
  const range = most === Infinity ? `at least ${COUNTS[fewest]}` : ends;
  throw parseError(`${name} expects ${range} argument${(most === Infinity ? fewest : most) === 1 ? '' : 's'}`);
}

/** The arguments of one call. Each is evaluated only when it is asked for. */
export class TemplateCall {
  private readonly bound = new Map<string, TemplateExpression>();
  /** The arguments that `...` takes. */
  readonly rest: readonly TemplateExpression[];

  constructor(
    readonly scope: TemplateScope,
    readonly name: string,
    parameters: readonly string[],
    args: readonly TemplateExpression[],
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
  value(parameter: string, scope = this.scope): TemplateValue {
    const expression = this.bound.get(parameter);
    return expression ? scope.evaluate(expression) : null;
  }

  text(parameter: string, fallback = ''): string {
    return this.has(parameter) ? toText(this.value(parameter)) : fallback;
  }

  /** As `text`, but a bare word that is not a keyword stands for itself. */
  word(parameter: string): string {
    return this.bareWord(parameter) ?? this.text(parameter);
  }

  integer(parameter: string, fallback = 0): number {
    return this.has(parameter)
      ? toInteger(this.value(parameter), `${this.name} expects an integer ${parameter}`)
      : fallback;
  }

  boolean(parameter: string, scope = this.scope): boolean {
    return parseBoolWord(this.bareWord(parameter, scope) ?? '') ?? isTrue(this.value(parameter, scope));
  }

  /** Text is read as a date. Without `problem`, the error says what is wrong with the text. */
  date(parameter: string, problem?: string): Timestamp {
    const value = unwrap(this.value(parameter));
    if (value instanceof Timestamp) return value;
    const refuse = (found: string) => (problem ? parseError(problem) : this.misfit(parameter, found));
    if (!isText(value)) throw refuse('not a date tuple nor a string');
    try {
      const { seconds, offset } = parseZonedDate(toText(value), Date.now() / 1000);
      return new Timestamp(seconds, offset);
    } catch (error) {
      throw isShoalError(error) ? refuse(error.message.replace(/^parse error: /, '')) : error;
    }
  }

  /** For a filter that takes a list. */
  collection(parameter: string, problem: string): TemplateCollection {
    const list = unwrap(this.value(parameter));
    if (list instanceof TemplateCollection) return list;
    if (toText(list) === '') return new TemplateCollection([]);
    throw this.misfit(parameter, problem);
  }

  /** The error for a filter that was given the wrong type of value. */
  misfit(parameter: string, problem: string): ShoalError {
    const keyword = keywordOf(this.bound.get(parameter));
    const filter = `template filter '${this.name}'`;
    return parseError(
      problem,
      keyword ? `${filter} is not compatible with keyword '${keyword}'` : `incompatible use of ${filter}`,
    );
  }

  private bareWord(parameter: string, scope = this.scope): string | undefined {
    const expression = this.bound.get(parameter);
    return expression?.kind === 'symbol' && !scope.knows(expression.name) ? expression.name : undefined;
  }
}
