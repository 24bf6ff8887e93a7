import { parseBool } from '@shoal/config';
import { parseError } from '../../error.ts';
import type { RevsetRepo } from '../model/repo.ts';
import type { RevSet } from '../model/set.ts';
import { integerOf, type RevsetExpression, rangeOf, textOf } from '../syntax/expression.ts';

export interface PredicateContext {
  readonly repo: RevsetRepo;
  readonly evaluate: (expression: RevsetExpression) => RevSet;
  /** As `evaluate`, for a condition on the members of `subject`. It includes `WORKING_REV` if that meets it. */
  readonly condition: (expression: RevsetExpression, subject: RevSet) => RevSet;
}

export interface Predicate {
  /**
   * The parameter names, in order. Each may also be given as `name=value`. With `any`, all arguments are joined into
   * one set.
   */
  readonly parameters: readonly string[] | 'any';
  readonly select: (call: PredicateCall) => RevSet;
}

export type Predicates = Readonly<Record<string, Predicate>>;

/** One call of a predicate. It converts each argument to the type that the predicate asks for. */
export class PredicateCall {
  readonly repo: RevsetRepo;
  private readonly values = new Map<string, RevsetExpression>();

  constructor(
    private readonly scope: PredicateContext,
    readonly name: string,
    parameters: Predicate['parameters'],
    args: readonly RevsetExpression[],
  ) {
    this.repo = scope.repo;
    if (parameters === 'any') {
      this.values.set('set', { kind: 'or', operands: args });
      return;
    }
    if (parameters.length === 0 && args.length > 0) throw parseError(`${name} takes no arguments`);
    for (const [index, arg] of args.entries()) {
      const isKeyword = arg.kind === 'keyword';
      const parameter = isKeyword ? arg.name : parameters[index];
      if (parameter === undefined) throw parseError(`${name} takes at most ${parameters.length} positional arguments`);
      if (!isKeyword && args[index - 1]?.kind === 'keyword') throw parseError(`${name} got an invalid argument`);
      if (!parameters.includes(parameter))
        throw parseError(`${name} got an unexpected keyword argument '${parameter}'`);
      if (this.has(parameter)) throw parseError(`${name} got multiple values for keyword argument '${parameter}'`);
      this.values.set(parameter, isKeyword ? arg.value : arg);
    }
  }

  has(parameter: string): boolean {
    return this.values.has(parameter);
  }

  expression(parameter: string): RevsetExpression {
    const value = this.values.get(parameter);
    if (!value) throw parseError('missing argument', `${this.name} needs its '${parameter}'`);
    return value;
  }

  set(parameter: string): RevSet {
    return this.scope.evaluate(this.expression(parameter));
  }

  text(parameter: string): string {
    const text = this.has(parameter) ? textOf(this.expression(parameter)) : undefined;
    if (text === undefined)
      throw parseError(`${this.name} requires a ${parameter === 'pattern' ? parameter : 'string'}`);
    return text;
  }

  optionalText(parameter: string): string | undefined {
    return this.has(parameter) ? this.text(parameter) : undefined;
  }

  /** False if the argument was left out. */
  boolean(parameter: string): boolean {
    const value = this.has(parameter) && parseBool(textOf(this.expression(parameter)) ?? '');
    if (typeof value !== 'boolean') throw parseError(`${parameter} argument must be a boolean`);
    return value;
  }

  range(parameter: string, problem: string, subject: string): (number | undefined)[] {
    return rangeOf(this.expression(parameter), problem, subject);
  }

  /** A number that is not negative. */
  count(parameter: string, fallback: number): number {
    const count = this.has(parameter) ? integerOf(this.expression(parameter)) : fallback;
    if (count === undefined) throw parseError(`${this.name} expects a number`);
    if (count < 0) throw parseError(parameter === 'n' ? 'negative number to select' : `negative ${parameter}`);
    return count;
  }
}
