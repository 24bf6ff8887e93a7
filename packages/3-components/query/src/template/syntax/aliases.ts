/** `[templatealias]` has lines `name = expression` and `name(a, b) = expression`. */
import { isShoalError, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import { checkNesting, mapChildren, type TemplateExpression } from './expression.ts';
import { parseExpression } from './parse.ts';

const DECLARATION = /^\s*(\w+)\s*(?:\((.*)\))?\s*$/s;
/** Aliases that each use the next one twice would otherwise double a template at every step. */
const LARGEST_EXPANSION = 100_000;

interface Alias {
  /** `undefined` for an alias that is used without parentheses. */
  readonly parameters: readonly string[] | undefined;
  readonly definition: string;
}

/** A definition is parsed only when it is used, so a broken alias spoils no other template. */
export function expandAliases(template: TemplateExpression, declared: ReadonlyMap<string, string>): TemplateExpression {
  const aliases = new Map<string, Alias>();
  for (const [declaration, definition] of declared) {
    const [, name, list] = DECLARATION.exec(declaration) ?? [];
    if (name) aliases.set(name, { parameters: list?.split(',').flatMap((word) => word.trim() || []), definition });
  }
  let size = 0;

  /** An argument is expanded where it is used, but with the bindings of the place where it was written. */
  type Arguments = ReadonlyMap<string, (depth: number) => TemplateExpression>;
  const expand = (
    expression: TemplateExpression,
    given: Arguments,
    open: readonly string[],
    depth: number,
  ): TemplateExpression => {
    checkNesting(depth);
    if (++size > LARGEST_EXPANSION) throw parseError(`template grows to more than ${LARGEST_EXPANSION} parts`);
    const inside = (child: TemplateExpression, at = depth + 1) => expand(child, given, open, at);
    if (expression.kind !== 'symbol' && expression.kind !== 'call') return mapChildren(expression, (c) => inside(c));
    const { name } = expression;
    const args = expression.kind === 'call' ? expression.args : undefined;
    const argument = args ? undefined : given.get(name);
    if (argument) return argument(depth);
    const alias = aliases.get(name);
    if (!alias || !alias.parameters !== !args) return mapChildren(expression, (c) => inside(c));
    if (open.includes(name)) throw parseError(`infinite expansion of template alias "${name}" detected`);
    const parameters = alias.parameters ?? [];
    if (args && args.length !== parameters.length) throw parseError(`invalid number of arguments: ${args.length}`);
    const bound: Arguments = new Map(args?.map((arg, i) => [parameters[i] ?? '', (at: number) => inside(arg, at)]));
    return expand(parseDefinition(name, alias), bound, [...open, name], depth + 1);
  };
  return expand(template, new Map(), [], 1);
}

function parseDefinition(name: string, { definition }: Alias): TemplateExpression {
  try {
    return parseExpression(definition);
  } catch (error) {
    if (!isShoalError(error, 'parse')) throw error;
    const problem = error.message.replace(/^parse error:? /, '');
    throw new ShoalError('input', `bad definition of template alias "${name}": ${problem}`, { hint: error.hint });
  }
}
