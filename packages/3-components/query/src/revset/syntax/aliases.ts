/** `[revsetalias]` holds `NAME = REVSET` and `NAME(PARAMETER, ...) = REVSET`. */
import { isShoalError, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import { checkDepth, mapOperands, type RevsetExpression } from './expression.ts';
import { parseAlias } from './parse.ts';

interface Alias {
  /** `undefined` for a bare name. */
  readonly parameters: readonly string[] | undefined;
  readonly body: RevsetExpression;
}

/** An alias that uses its parameter twice doubles the query at each level. */
const MAX_EXPANSIONS = 100_000;

export class RevsetAliases {
  /** A string says why the alias of that name is broken. */
  private readonly byName = new Map<string, Alias | string>();
  private expansions = 0;

  constructor(items: readonly { readonly name: string; readonly value: string }[]) {
    for (const { name, value } of items) this.define(name, value);
  }

  get problems(): string[] {
    return [...this.byName.keys()].sort().flatMap((name) => {
      const alias = this.byName.get(name);
      return typeof alias === 'string' ? alias : [];
    });
  }

  expand(expression: RevsetExpression): RevsetExpression {
    return this.byName.size === 0 ? expression : this.expandIn(expression, new Map(), [], 1);
  }

  /** `open` lists the aliases that are being expanded. `bound` has the arguments of the innermost one. */
  private expandIn(
    expression: RevsetExpression,
    bound: ReadonlyMap<string, () => RevsetExpression>,
    open: readonly string[],
    depth: number,
  ): RevsetExpression {
    checkDepth(depth);
    const expandOperand = (operand: RevsetExpression) => this.expandIn(operand, bound, open, depth + 1);
    if (expression.kind !== 'symbol' && expression.kind !== 'call') return mapOperands(expression, expandOperand);
    const [name, args] = expression.kind === 'call' ? [expression.name, expression.args] : [expression.text];
    const argument = args ? undefined : bound.get(name);
    if (argument) return argument();
    const alias = this.byName.get(name);
    if (typeof alias === 'string') throw new ShoalError('input', alias);
    if (!alias || !alias.parameters !== !args) return mapOperands(expression, expandOperand);

    if (open.includes(name)) throw parseError(`infinite expansion of revset alias "${name}" detected`);
    if (args?.length !== alias.parameters?.length) throw parseError(`invalid number of arguments: ${args?.length}`);
    if (++this.expansions > MAX_EXPANSIONS) throw parseError(`revset uses aliases more than ${MAX_EXPANSIONS} times`);
    const inner = new Map(args?.map((arg, index) => [alias.parameters?.[index] ?? '', () => expandOperand(arg)]));
    return this.expandIn(alias.body, inner, [...open, name], depth + 1);
  }

  private define(declaration: string, definition: string): void {
    let [name, part] = [declaration, 'declaration'];
    try {
      const head = parseAlias(declaration);
      if (head.kind !== 'symbol' && head.kind !== 'call') throw parseError('invalid format');
      const declared = head.kind === 'call' ? head.name : head.text;
      if (declared.startsWith('$')) throw parseError(`invalid symbol '${declared}'`);
      const parameters = head.kind === 'call' ? head.args.map(parameterName) : undefined;
      name = declared;
      if (parameters && new Set(parameters).size < parameters.length) {
        throw parseError('argument names collide with each other');
      }
      part = 'definition';
      this.byName.set(name, { parameters, body: refuseUnbound(parseAlias(definition), parameters ?? [], 1) });
    } catch (error) {
      if (!isShoalError(error, 'parse')) throw error;
      this.byName.set(name, `bad ${part} of revset alias "${name}": ${error.message.replace(/^parse error:? /, '')}`);
    }
  }
}

function parameterName(parameter: RevsetExpression): string {
  if (parameter.kind !== 'symbol') throw parseError('invalid argument list');
  return parameter.text;
}

function refuseUnbound(expression: RevsetExpression, parameters: readonly string[], depth: number): RevsetExpression {
  checkDepth(depth);
  if (expression.kind === 'symbol' && expression.text.startsWith('$') && !parameters.includes(expression.text)) {
    throw parseError(`invalid symbol '${expression.text}'`);
  }
  return mapOperands(expression, (operand) => refuseUnbound(operand, parameters, depth + 1));
}
