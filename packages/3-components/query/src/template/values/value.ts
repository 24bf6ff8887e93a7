import type { RepoPath, Rev } from '@shoal/core';

/** The value of a template expression. */
export type TemplateValue =
  null | boolean | number | string | Timestamp | Concatenation | TemplateCollection | TemplateItem;

/** Values by name. `undefined` marks a field that only other rows of the same listing have. */
export type TemplateFields = Readonly<Record<string, TemplateValue | undefined>>;

/** What a template can name while it prints one row, or one member of a list. */
export interface TemplateSubject {
  readonly fields?: TemplateFields | undefined;
  /** The changeset that keywords such as `{desc}` describe. */
  readonly rev?: Rev | undefined;
  /** The file that keywords such as `{size}` describe. */
  readonly path?: RepoPath | undefined;
}

/** Text with the labels that colour it, separated by spaces. */
export interface LabeledText {
  readonly text: string;
  readonly label?: string | undefined;
}

export class Timestamp {
  constructor(
    readonly seconds: number,
    /** Seconds west of UTC. */
    readonly offset: number,
    /** How it prints without a filter. */
    readonly shown = `${Math.trunc(seconds)} ${offset}`,
    readonly json = `[${seconds}, ${offset}]`,
  ) {}
}

/** Values that print one after another. */
export class Concatenation {
  constructor(
    readonly parts: readonly TemplateValue[],
    readonly label?: string,
  ) {}
}

/** A value with members that `%` and `.` can name. */
export class TemplateItem {
  constructor(
    /** What filters and JSON see. */
    readonly value: TemplateValue,
    readonly subject: TemplateSubject,
    readonly shown: TemplateValue = value,
  ) {}
}

/** A list, or with `keys` a dictionary. */
export class TemplateCollection {
  constructor(
    readonly items: readonly TemplateItem[],
    readonly keys?: readonly string[],
    /** How it prints, unless that is with a space between its items. */
    readonly shown?: TemplateValue,
  ) {}

  get(key: string): TemplateItem | undefined {
    const entry = this.items[this.keys?.indexOf(key) ?? -1];
    return entry && new TemplateItem(entry.value, entry.subject);
  }
}

/** What `%` gives. Its members are only text, so nothing can be bound to them again. */
export class MappedList extends TemplateCollection {}

/** A list of rows, which `filter` cannot test, since a row is neither true nor false. */
export class RowList extends TemplateCollection {}

/** What `search` gives when it finds nothing. Unlike other empty values, `%` takes it, for a list of no members. */
export const NO_MATCH = new TemplateItem(null, {});

/** A list whose members `%` binds to `name`. */
export function listOf(name: string, values: readonly TemplateValue[]): TemplateCollection {
  return new TemplateCollection(values.map((value) => new TemplateItem(value, { fields: { [name]: value } })));
}

/** A dictionary whose entries `%` binds to `key` and `value`. */
export function dictOf(entries: Iterable<readonly [string, TemplateValue | undefined]>): TemplateCollection {
  const present = [...entries].flatMap(([key, value]) => (value === undefined ? [] : [{ key, value }]));
  return new TemplateCollection(
    present.map(
      (fields) => new TemplateItem(fields.value, { fields }, new Concatenation([fields.key, '=', fields.value])),
    ),
    present.map(({ key }) => key),
  );
}

/** A list of rows that have fields of their own, such as the lines of an annotated file. */
export function rowsOf<Row extends TemplateSubject>(
  rows: readonly Row[],
  show?: (row: Row) => string,
): TemplateCollection {
  const items = rows.map((row) => new TemplateItem(dictOf(Object.entries(row.fields ?? {})), row, show?.(row)));
  return new RowList(items, undefined, show && new Concatenation(items));
}

export function toLabeledText(value: TemplateValue, label?: string, pieces: LabeledText[] = []): LabeledText[] {
  if (value instanceof Concatenation) {
    const inner = label && value.label ? `${label} ${value.label}` : (value.label ?? label);
    for (const part of value.parts) toLabeledText(part, inner, pieces);
  } else if (value instanceof TemplateCollection) {
    toLabeledText(value.shown ?? joined(value.items, ' '), label, pieces);
  } else if (value instanceof TemplateItem || value instanceof Timestamp) {
    toLabeledText(value.shown, label, pieces);
  } else if (value !== null && value !== '') {
    pieces.push({ text: value === true ? 'True' : value === false ? 'False' : String(value), label });
  }
  return pieces;
}

export function toText(value: TemplateValue): string {
  if (typeof value === 'string') return value;
  return toLabeledText(value).reduce((all, { text }) => all + text, '');
}

export function joined(values: readonly TemplateValue[], separator: TemplateValue): Concatenation {
  return new Concatenation(values.flatMap((value, i) => (i === 0 ? [value] : [separator, value])));
}

export function unwrap(value: TemplateValue): Exclude<TemplateValue, TemplateItem> {
  return value instanceof TemplateItem ? unwrap(value.value) : value;
}

/** How an error names a value of the wrong type. */
export function describeValue(wrapped: TemplateValue): string {
  const value = unwrap(wrapped);
  if (value === null) return 'None';
  if (value instanceof Timestamp) return 'date';
  return typeof value === 'number' || typeof value === 'boolean' ? toText(value) : `'${toText(value)}'`;
}

export function isText(wrapped: TemplateValue): boolean {
  const value = unwrap(wrapped);
  return typeof value === 'string' || value instanceof Concatenation;
}

/** As in hg, every number is true, 0 too. */
export function isTrue(wrapped: TemplateValue): boolean {
  const value = unwrap(wrapped);
  if (value instanceof TemplateCollection) return value.items.length > 0;
  return typeof value === 'boolean' ? value : toText(value) !== '';
}
