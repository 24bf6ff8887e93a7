import type { RepoPath, Rev } from '@shoal/core';

/** What a template's expression stands for. */
export type Value = null | boolean | number | string | Timestamp | Run | Collection | Item;

/** Values by name. `undefined` marks a field that only other rows of the same listing have. */
export type Fields = Readonly<Record<string, Value | undefined>>;

/** What a template can name while it prints one row, or one member of a list. */
export interface Subject {
  readonly fields?: Fields | undefined;
  /** The changeset that keywords such as `{desc}` describe. */
  readonly rev?: Rev | undefined;
  /** The file that keywords such as `{size}` describe. */
  readonly path?: RepoPath | undefined;
}

/** Text with the labels that colour it, parted by spaces. */
export interface Piece {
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
export class Run {
  constructor(
    readonly parts: readonly Value[],
    readonly label?: string,
  ) {}
}

/** A value with members that `%` and `.` can name. */
export class Item {
  constructor(
    /** What filters and JSON see. */
    readonly value: Value,
    readonly subject: Subject,
    readonly shown: Value = value,
  ) {}
}

/** A list, or with `keys` a dictionary. */
export class Collection {
  constructor(
    readonly items: readonly Item[],
    readonly keys?: readonly string[],
    /** How it prints, unless that is with a space between its items. */
    readonly shown?: Value,
  ) {}

  get(key: string): Item | undefined {
    const entry = this.items[this.keys?.indexOf(key) ?? -1];
    return entry && new Item(entry.value, entry.subject);
  }
}

/** A list in which `%` knows each member as `name`. */
export function listOf(name: string, values: readonly Value[]): Collection {
  return new Collection(values.map((value) => new Item(value, { fields: { [name]: value } })));
}

/** A dictionary in which `%` knows each entry as `key` and `value`. */
export function dictOf(entries: Iterable<readonly [string, Value | undefined]>): Collection {
  const present = [...entries].flatMap(([key, value]) => (value === undefined ? [] : [{ key, value }]));
  return new Collection(
    present.map((fields) => new Item(fields.value, { fields }, new Run([fields.key, '=', fields.value]))),
    present.map(({ key }) => key),
  );
}

/** A list of rows that have fields of their own, such as the lines of an annotated file. */
export function rowsOf<Row extends Subject>(rows: readonly Row[], show?: (row: Row) => string): Collection {
  const items = rows.map((row) => new Item(dictOf(Object.entries(row.fields ?? {})), row, show?.(row)));
  return new Collection(items, undefined, show && new Run(items));
}

export function toPieces(value: Value, label?: string, pieces: Piece[] = []): Piece[] {
  if (value instanceof Run) {
    const inner = label && value.label ? `${label} ${value.label}` : (value.label ?? label);
    for (const part of value.parts) toPieces(part, inner, pieces);
  } else if (value instanceof Collection) {
    toPieces(value.shown ?? joined(value.items, ' '), label, pieces);
  } else if (value instanceof Item || value instanceof Timestamp) {
    toPieces(value.shown, label, pieces);
  } else if (value !== null && value !== '') {
    pieces.push({ text: value === true ? 'True' : value === false ? 'False' : String(value), label });
  }
  return pieces;
}

export function toText(value: Value): string {
  if (typeof value === 'string') return value;
  return toPieces(value).reduce((all, { text }) => all + text, '');
}

export function joined(values: readonly Value[], separator: Value): Run {
  return new Run(values.flatMap((value, i) => (i === 0 ? [value] : [separator, value])));
}

export function unwrap(value: Value): Exclude<Value, Item> {
  return value instanceof Item ? unwrap(value.value) : value;
}

/** As in hg, every number is true, 0 too. */
export function isTrue(wrapped: Value): boolean {
  const value = unwrap(wrapped);
  if (value instanceof Collection) return value.items.length > 0;
  return typeof value === 'boolean' ? value : toText(value) !== '';
}
