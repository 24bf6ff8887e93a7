import { onlyInHg, ShoalError } from '@shoal/core';
import { parseError } from '../error.ts';
import {
  checkArguments,
  TemplateCall,
  type TemplateFunctions,
  type TemplateScope,
  toInteger,
} from './functions/call.ts';
import { CONTROL_FUNCTIONS } from './functions/control.ts';
import { DATE_FUNCTIONS } from './functions/dates.ts';
import { FILTERS } from './functions/filters.ts';
import { LIST_FUNCTIONS } from './functions/lists.ts';
import { STRING_FUNCTIONS } from './functions/strings.ts';
import { expandAliases } from './syntax/aliases.ts';
import { type Arithmetic, checkNesting, keywordOf, mapChildren, type TemplateExpression } from './syntax/expression.ts';
import { parseTemplate } from './syntax/parse.ts';
import { withListTemplates } from './values/list-templates.ts';
import {
  Concatenation,
  describeValue,
  MappedList,
  NO_MATCH,
  TemplateCollection,
  TemplateItem,
  type TemplateSubject,
  type TemplateValue,
  Timestamp,
  unwrap,
} from './values/value.ts';

export type TemplateKeywords = Readonly<Record<string, (subject: TemplateSubject) => TemplateValue>>;

/** What a template may use besides the language itself and the fields of its row. */
export interface TemplateDefinitions {
  readonly keywords: TemplateKeywords;
  readonly functions: TemplateFunctions;
  /** `[templates]`, without the quotes around each. */
  readonly templates: ReadonlyMap<string, string>;
  /** `[templatealias]`. */
  readonly aliases: ReadonlyMap<string, string>;
  /** An unknown keyword prints nothing, unless this throws. */
  readonly onUnknownKeyword?: ((name: string) => void) | undefined;
}

export type Template = (subject: TemplateSubject) => TemplateValue;

const HG_ONLY_FUNCTIONS = ['cbor', 'extdata', 'rstdoc', 'subsetparents'];

const ARITHMETIC: Readonly<Record<Arithmetic, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => Math.floor(a / b),
};

/**
 * Bad syntax and unknown functions fail here. Keywords are looked up later, because each row may define its own.
 */
export function compileTemplate(text: string, definitions: TemplateDefinitions): Template {
  const program = new Program(definitions);
  const expression = program.compile(text);
  return (subject) => new Frame(program, subject, 1).evaluate(expression);
}

class Program {
  readonly keywords: ReadonlyMap<string, TemplateKeywords[string]>;
  private readonly functions: ReadonlyMap<string, TemplateFunctions[string]>;
  private readonly compiled = new Map<string, TemplateExpression>();
  /** The named templates that are being printed. */
  readonly open = new Set<string>();

  constructor(readonly definitions: TemplateDefinitions) {
    this.keywords = new Map(Object.entries(definitions.keywords));
    this.functions = new Map(
      Object.entries({
        ...CONTROL_FUNCTIONS,
        ...DATE_FUNCTIONS,
        ...FILTERS,
        ...LIST_FUNCTIONS,
        ...STRING_FUNCTIONS,
        ...definitions.functions,
      }),
    );
  }

  compile(text: string): TemplateExpression {
    const check = (expression: TemplateExpression): TemplateExpression => {
      if (expression.kind === 'call') checkArguments(expression.name, this.function(expression.name), expression.args);
      return mapChildren(expression, check);
    };
    return check(expandAliases(parseTemplate(text), this.definitions.aliases));
  }

  function(name: string): TemplateFunctions[string] {
    const found = this.functions.get(name);
    if (found) return found;
    if (HG_ONLY_FUNCTIONS.includes(name)) throw onlyInHg(`${name}()`);
    throw new ShoalError('parse', `parse error: unknown function '${name}'`, { hgFeature: `${name}()` });
  }

  named(name: string): TemplateExpression | undefined {
    const text = this.definitions.templates.get(name);
    if (text !== undefined && !this.compiled.has(name)) this.compiled.set(name, this.compile(text));
    return this.compiled.get(name);
  }
}

class Frame implements TemplateScope {
  constructor(
    private readonly program: Program,
    readonly subject: TemplateSubject,
    private depth: number,
    /** The scope of the last changeset before this one's, for `{originalnode}`. */
    private readonly original?: Frame,
  ) {}

  evaluate(expression: TemplateExpression): TemplateValue {
    checkNesting(++this.depth);
    const value = this.compute(expression);
    this.depth--;
    return value;
  }

  knows(name: string): boolean {
    const { program } = this;
    return Object.hasOwn(this.subject.fields ?? {}, name) || program.keywords.has(name) || !!program.named(name);
  }

  enter({ fields, rev, path }: TemplateSubject): Frame {
    // The outer row's `node` must not hide the keyword once another changeset is the subject.
    const outer = Object.entries(this.subject.fields ?? {}).filter(
      ([name]) => rev === undefined || !this.program.keywords.has(name),
    );
    // With a node of its own, such as a manifest's, the subject is no longer the outer changeset.
    const hasNode = rev !== undefined || fields?.node !== undefined;
    const subject = {
      fields: { ...Object.fromEntries(outer), ...fields },
      rev: hasNode ? rev : this.subject.rev,
      path: path ?? this.subject.path,
    };
    return new Frame(this.program, subject, this.depth, hasNode ? this : this.original);
  }

  private compute(expression: TemplateExpression): TemplateValue {
    switch (expression.kind) {
      case 'constant':
        return expression.value;
      case 'symbol':
        return this.lookUp(expression.name);
      case 'template':
        return new Concatenation(expression.parts.map((part) => this.evaluate(this.asGroup(part) ?? part)));
      case 'call': {
        const { parameters, run, listName } = this.program.function(expression.name);
        const value = run(new TemplateCall(this, expression.name, parameters, this.withGroup(expression)));
        return listName ? this.styled(listName, value) : value;
      }
      case 'named':
        throw parseError("can't use a key-value pair in this context");
      case 'member':
        return this.member(expression.operand, expression.name);
      case 'negate':
        return -toInteger(this.evaluate(expression.operand), 'negation needs an integer argument');
      case '%':
        return this.map(expression.left, expression.right);
      default:
        return calculate(expression.kind, this.evaluate(expression.left), this.evaluate(expression.right));
    }
  }

  /** After `search`, `{1}` names a regexp group. */
  private asGroup(part: TemplateExpression): TemplateExpression | undefined {
    const name = part.kind === 'constant' && typeof part.value === 'number' ? String(part.value) : undefined;
    return name !== undefined && this.knows(name) ? { kind: 'symbol', name } : undefined;
  }

  /** So does the `1` of `{1|upper}`. */
  private withGroup({ args }: Extract<TemplateExpression, { kind: 'call' }>): readonly TemplateExpression[] {
    return args.length === 1 ? args.map((arg) => this.asGroup(arg) ?? arg) : args;
  }

  private lookUp(name: string): TemplateValue {
    const { fields = {} } = this.subject;
    const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
    if (field !== undefined) return this.styled(name, field);
    const keyword = this.program.keywords.get(name);
    if (keyword) return this.styled(name, keyword(this.subject));
    if (name === 'originalnode' && this.original) return this.original.lookUp('node');
    return Object.hasOwn(fields, name) ? null : this.include(name);
  }

  private styled(name: string, value: TemplateValue): TemplateValue {
    if (this.program.definitions.templates.size === 0) return value;
    return withListTemplates(
      name,
      value,
      (template, subject) => {
        const expression = this.program.named(template);
        return expression && this.enter(subject).evaluate(expression);
      },
      (template) => this.program.definitions.templates.has(template),
    );
  }

  private include(name: string): TemplateValue {
    const { open } = this.program;
    const template = this.program.named(name);
    if (!template) {
      this.program.definitions.onUnknownKeyword?.(name);
      return null;
    }
    if (open.has(name)) throw new ShoalError('input', `recursive reference '${name}' in template`);
    open.add(name);
    try {
      return this.evaluate(template);
    } finally {
      open.delete(name);
    }
  }

  private member(operand: TemplateExpression, name: string): TemplateValue {
    const owner = this.evaluate(operand);
    const plain = unwrap(owner);
    if (plain === null) return null;
    const entry = plain instanceof TemplateCollection ? plain.get(name) : undefined;
    if (entry) return entry;
    if (plain instanceof TemplateCollection && plain.keys && !(owner instanceof TemplateItem)) return null;
    const subject = subjectOf(owner);
    const what = plain instanceof TemplateCollection ? '' : `${describeValue(plain)} is `;
    if (!subject) throw parseError(`${what}not a dictionary`, unsupportedBy(operand, 'member'));
    return this.enter(subject).lookUp(name);
  }

  private map(operand: TemplateExpression, body: TemplateExpression): TemplateValue {
    // After `%`, a word names a template before it names a keyword.
    const named = body.kind === 'symbol' && this.program.named(body.name) ? body.name : undefined;
    const items = rowsToMap(this.evaluate(operand), operand).map((subject, index) => {
      const scope = this.enter({ ...subject, fields: { index, ...subject.fields } });
      return new TemplateItem(named ? scope.include(named) : scope.evaluate(body), subject);
    });
    return new MappedList(items, undefined, new Concatenation(items));
  }
}

function rowsToMap(value: TemplateValue, operand: TemplateExpression): TemplateSubject[] {
  if (value === NO_MATCH) return [];
  const [only, list] = [subjectOf(value), unwrap(value)];
  if (only) return [only];
  if (list instanceof TemplateCollection && !(list instanceof MappedList))
    return list.items.map((item) => item.subject);
  const problem =
    list instanceof MappedList
      ? 'list of strings is not mappable'
      : `${describeValue(list)} is not iterable of mappings`;
  throw parseError(problem, unsupportedBy(operand, 'map'));
}

function unsupportedBy(operand: TemplateExpression, operation: string): string | undefined {
  const keyword = keywordOf(operand);
  return keyword && `keyword '${keyword}' does not support ${operation} operation`;
}

/** The members of a single value. A list has none, though each of its items has. */
function subjectOf(value: TemplateValue): TemplateSubject | undefined {
  if (value instanceof Timestamp) return { fields: { unixtime: Math.trunc(value.seconds), tzoffset: value.offset } };
  if (!(value instanceof TemplateItem)) return undefined;
  const isList = value.value instanceof TemplateCollection && !value.value.keys;
  return isList ? undefined : (subjectOf(value.value) ?? value.subject);
}

function calculate(operator: Arithmetic, left: TemplateValue, right: TemplateValue): number {
  const problem = 'arithmetic only defined on integers';
  const [a, b] = [toInteger(left, problem), toInteger(right, problem)];
  if (operator === '/' && b === 0) throw new ShoalError('input', 'division by zero is not defined');
  const result = ARITHMETIC[operator](a, b);
  if (!Number.isSafeInteger(result)) throw new ShoalError('input', `${a} ${operator} ${b} is too large for a template`);
  return result;
}
