import { ShoalError } from '@shoal/core';
import { parseError } from '../error.ts';
import { Call, checkArguments, type Scope, type TemplateFunctions, toCollection, toInteger } from './functions/call.ts';
import { CONTROL } from './functions/control.ts';
import { DATES } from './functions/dates.ts';
import { FILTERS } from './functions/filters.ts';
import { LISTS } from './functions/lists.ts';
import { STRINGS } from './functions/strings.ts';
import { expandAliases } from './syntax/aliases.ts';
import { type Arithmetic, checkNesting, type Expression, mapChildren } from './syntax/expression.ts';
import { parseTemplate } from './syntax/parse.ts';
import { Collection, Item, Run, type Subject, Timestamp, unwrap, type Value } from './values/value.ts';

export type TemplateKeywords = Readonly<Record<string, (subject: Subject) => Value>>;

/** What a template may use besides the language itself and the fields of its row. */
export interface Vocabulary {
  readonly keywords: TemplateKeywords;
  readonly functions: TemplateFunctions;
  /** `[templates]`, without the quotes around each. */
  readonly templates: ReadonlyMap<string, string>;
  /** `[templatealias]`. */
  readonly aliases: ReadonlyMap<string, string>;
}

export type Template = (subject: Subject) => Value;

const ARITHMETIC: Readonly<Record<Arithmetic, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => Math.floor(a / b),
};

/** Bad syntax and unknown functions fail here. An unknown keyword fails when it is reached, for rows bring their own. */
export function compileTemplate(text: string, vocabulary: Vocabulary): Template {
  const program = new Program(vocabulary);
  const expression = program.compile(text);
  return (subject) => new Frame(program, subject, 1).evaluate(expression);
}

class Program {
  readonly keywords: ReadonlyMap<string, TemplateKeywords[string]>;
  private readonly functions: ReadonlyMap<string, TemplateFunctions[string]>;
  private readonly compiled = new Map<string, Expression>();
  /** The named templates that are being printed. */
  readonly open = new Set<string>();

  constructor(private readonly vocabulary: Vocabulary) {
    this.keywords = new Map(Object.entries(vocabulary.keywords));
    this.functions = new Map(
      Object.entries({ ...CONTROL, ...DATES, ...FILTERS, ...LISTS, ...STRINGS, ...vocabulary.functions }),
    );
  }

  compile(text: string): Expression {
    const check = (expression: Expression): Expression => {
      if (expression.kind === 'call') checkArguments(expression.name, this.function(expression.name), expression.args);
      return mapChildren(expression, check);
    };
    return check(expandAliases(parseTemplate(text), this.vocabulary.aliases));
  }

  function(name: string): TemplateFunctions[string] {
    const found = this.functions.get(name);
    if (!found) throw parseError(`unknown function '${name}'`);
    return found;
  }

  named(name: string): Expression | undefined {
    const text = this.vocabulary.templates.get(name);
    if (text !== undefined && !this.compiled.has(name)) this.compiled.set(name, this.compile(text));
    return this.compiled.get(name);
  }
}

class Frame implements Scope {
  constructor(
    private readonly program: Program,
    readonly subject: Subject,
    private depth: number,
  ) {}

  evaluate(expression: Expression): Value {
    checkNesting(++this.depth);
    const value = this.compute(expression);
    this.depth--;
    return value;
  }

  knows(name: string): boolean {
    const { program } = this;
    return Object.hasOwn(this.subject.fields ?? {}, name) || program.keywords.has(name) || !!program.named(name);
  }

  enter({ fields, rev, path }: Subject): Frame {
    // The outer row's `node` must not hide the keyword once another changeset is the subject.
    const outer = Object.entries(this.subject.fields ?? {}).filter(
      ([name]) => rev === undefined || !this.program.keywords.has(name),
    );
    const subject = {
      fields: { ...Object.fromEntries(outer), ...fields },
      rev: rev ?? this.subject.rev,
      path: path ?? this.subject.path,
    };
    return new Frame(this.program, subject, this.depth);
  }

  private compute(expression: Expression): Value {
    switch (expression.kind) {
      case 'constant':
        return expression.value;
      case 'symbol':
        return this.lookUp(expression.name);
      case 'template':
        return new Run(expression.parts.map((part) => this.evaluate(this.asGroup(part) ?? part)));
      case 'call': {
        const { parameters, run } = this.program.function(expression.name);
        return run(new Call(this, expression.name, parameters, expression.args));
      }
      case 'named':
        throw parseError("can't use a key-value pair in this context");
      case 'member':
        return this.member(this.evaluate(expression.operand), expression.name);
      case 'negate':
        return -toInteger(this.evaluate(expression.operand), 'negation needs an integer argument');
      case '%':
        return this.map(this.evaluate(expression.left), expression.right);
      default:
        return calculate(expression.kind, this.evaluate(expression.left), this.evaluate(expression.right));
    }
  }

  /** After `search`, `{1}` names a group. */
  private asGroup(part: Expression): Expression | undefined {
    const name = part.kind === 'constant' && typeof part.value === 'number' ? String(part.value) : undefined;
    return name !== undefined && this.knows(name) ? { kind: 'symbol', name } : undefined;
  }

  private lookUp(name: string): Value {
    const { fields = {} } = this.subject;
    const field = Object.hasOwn(fields, name) ? fields[name] : undefined;
    if (field !== undefined) return field;
    const keyword = this.program.keywords.get(name);
    if (keyword) return keyword(this.subject);
    return Object.hasOwn(fields, name) ? null : this.include(name);
  }

  private include(name: string): Value {
    const { open } = this.program;
    const template = this.program.named(name);
    if (!template) throw parseError(`unknown keyword '${name}'`);
    if (open.has(name)) throw new ShoalError('input', `recursive reference '${name}' in template`);
    open.add(name);
    try {
      return this.evaluate(template);
    } finally {
      open.delete(name);
    }
  }

  private member(owner: Value, name: string): Value {
    const plain = unwrap(owner);
    if (plain === null) return null;
    const entry = plain instanceof Collection ? plain.get(name) : undefined;
    if (entry) return entry;
    if (plain instanceof Collection && plain.keys && !(owner instanceof Item)) return null;
    const subject = subjectOf(owner);
    if (!subject)
      throw parseError(`there is no member '${name}' in ${plain instanceof Collection ? 'a list' : 'text'}`);
    return this.enter(subject).lookUp(name);
  }

  private map(list: Value, body: Expression): Value {
    const only = subjectOf(list);
    const subjects = only ? [only] : toCollection(list).items.map((item) => item.subject);
    const items = subjects.map((subject, index) => {
      const scope = this.enter({ ...subject, fields: { index, ...subject.fields } });
      return new Item(scope.evaluate(body), subject);
    });
    return new Collection(items, undefined, new Run(items));
  }
}

/** The members of a single value. A list has none, though each of its items has. */
function subjectOf(value: Value): Subject | undefined {
  if (value instanceof Timestamp) return { fields: { unixtime: Math.trunc(value.seconds), tzoffset: value.offset } };
  if (!(value instanceof Item)) return undefined;
  const isList = value.value instanceof Collection && !value.value.keys;
  return isList ? undefined : (subjectOf(value.value) ?? value.subject);
}

function calculate(operator: Arithmetic, left: Value, right: Value): number {
  const problem = 'arithmetic only defined on integers';
  const [a, b] = [toInteger(left, problem), toInteger(right, problem)];
  if (operator === '/' && b === 0) throw new ShoalError('input', 'division by zero is not defined');
  const result = ARITHMETIC[operator](a, b);
  if (!Number.isSafeInteger(result)) throw new ShoalError('input', `${a} ${operator} ${b} is too large for a template`);
  return result;
}
