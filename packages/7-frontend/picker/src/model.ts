/** The picker's state: a tree of files, hunks and lines, with a cursor. It does no I/O. */
import type { OfferedFile, OfferedHunk, Picks } from '@shoal/core';

export interface FileItem<Hunk extends OfferedHunk> {
  readonly kind: 'file';
  readonly parent: undefined;
  readonly offered: OfferedFile<Hunk>;
  readonly children: HunkItem<Hunk>[];
  isFolded: boolean;
  /** Whether what it changes besides its hunks, such as its name or mode, is taken. */
  isTaken: boolean;
}

export interface HunkItem<Hunk extends OfferedHunk> {
  readonly kind: 'hunk';
  readonly parent: FileItem<Hunk>;
  readonly hunk: Hunk;
  readonly children: LineItem<Hunk>[];
  isFolded: boolean;
}

export interface LineItem<Hunk extends OfferedHunk> {
  readonly kind: 'line';
  readonly parent: HunkItem<Hunk>;
  readonly text: string;
  isTaken: boolean;
}

export type Item<Hunk extends OfferedHunk = OfferedHunk> = FileItem<Hunk> | HunkItem<Hunk> | LineItem<Hunk>;
export type Mark = 'all' | 'some' | 'none';

export class PickerModel<Hunk extends OfferedHunk> {
  readonly files: readonly FileItem<Hunk>[];
  cursor: Item<Hunk>;
  private lastToggled: Item<Hunk> | undefined;

  /** As in hg, every change starts out taken, and every file folded. */
  constructor(offered: readonly OfferedFile<Hunk>[]) {
    this.files = offered.map((one) => {
      const file: FileItem<Hunk> = {
        kind: 'file',
        parent: undefined,
        offered: one,
        children: [],
        isFolded: true,
        isTaken: true,
      };
      for (const hunk of one.hunks) file.children.push(hunkItem(file, hunk));
      return file;
    });
    const [first] = this.files;
    if (!first) throw new RangeError('there is nothing to pick from');
    this.cursor = first;
  }

  /** The items that are not folded away, in order. */
  visible(): Item<Hunk>[] {
    const unfold = (item: Item<Hunk>): Item<Hunk>[] =>
      item.kind === 'line' || item.isFolded ? [item] : [item, ...item.children.flatMap(unfold)];
    return this.files.flatMap(unfold);
  }

  move(step: 1 | -1): void {
    const items = this.visible();
    this.cursor = items[items.indexOf(this.cursor) + step] ?? this.cursor;
  }

  /** Moves to a neighbour of the same kind, or else out to the next item above that kind. */
  moveBySibling(step: 1 | -1): void {
    const { cursor } = this;
    const siblings: readonly Item<Hunk>[] = cursor.parent?.children ?? this.files;
    const sibling = siblings[siblings.indexOf(cursor) + step];
    if (sibling || step < 0) {
      this.cursor = sibling ?? cursor.parent ?? cursor;
      return;
    }
    const items = this.visible();
    this.cursor = items.slice(items.indexOf(cursor) + 1).find((item) => !isWithin(item, cursor)) ?? cursor;
  }

  moveToEnd(end: 'first' | 'last'): void {
    this.cursor = this.visible().at(end === 'first' ? 0 : -1) ?? this.cursor;
  }

  moveIn(): void {
    if (this.cursor.kind === 'line') return;
    this.cursor.isFolded = false;
    this.cursor = this.cursor.children[0] ?? this.cursor;
  }

  /** Folds the item, or moves to its parent if there is nothing to fold. */
  moveOut(): void {
    if (this.cursor.kind !== 'line' && !this.cursor.isFolded) this.cursor.isFolded = true;
    else this.cursor = this.cursor.parent ?? this.cursor;
  }

  /** Moves to the file, or folds it if the cursor is there. */
  moveToFile(): void {
    if (this.cursor.kind === 'file') this.cursor.isFolded = true;
    this.cursor = fileOf(this.cursor);
  }

  toggleFold(): void {
    const item = this.cursor.kind === 'line' ? this.cursor.parent : this.cursor;
    item.isFolded = !item.isFolded;
    this.cursor = item;
  }

  /** Folds or unfolds the cursor's file with all its hunks. */
  toggleFileFold(): void {
    const file = fileOf(this.cursor);
    const isFolded = !file.isFolded;
    for (const item of [file, ...file.children]) item.isFolded = isFolded;
    this.cursor = file;
  }

  toggle(): void {
    take(this.cursor, markOf(this.cursor) === 'none');
    this.lastToggled = this.cursor;
  }

  /** Gives the items from the last one toggled to the cursor the state of that one. They must be of one kind. */
  toggleRange(): void {
    const { cursor, lastToggled } = this;
    const items = this.visible().filter(({ kind }) => kind === cursor.kind);
    const ends = [lastToggled ? items.indexOf(lastToggled) : -1, items.indexOf(cursor)];
    if (!lastToggled || ends[0] === -1 || lastToggled === cursor) {
      this.toggle();
      return;
    }
    const isTaken = markOf(lastToggled) !== 'none';
    for (const item of items.slice(Math.min(...ends), Math.max(...ends) + 1)) take(item, isTaken);
    this.lastToggled = cursor;
  }

  toggleAll(): void {
    const isTaken = this.files.every((file) => markOf(file) === 'none');
    for (const file of this.files) take(file, isTaken);
  }

  invert(): void {
    for (const file of this.files) {
      const [mark, lines] = [markOf(file), file.children.flatMap(({ children }) => children)];
      if (mark !== 'some') take(file, mark === 'none');
      else for (const line of lines) line.isTaken = !line.isTaken;
    }
  }

  /** The hunk that the cursor is on or in, if it may be edited. */
  editable(): HunkItem<Hunk> | undefined {
    const item = this.cursor.kind === 'line' ? this.cursor.parent : this.cursor;
    return item.kind === 'hunk' && !item.parent.offered.isIndivisible ? item : undefined;
  }

  /** With no `hunks`, the old one stays and is not taken. */
  replace(old: HunkItem<Hunk>, hunks: readonly Hunk[]): void {
    const file = old.parent;
    const items = hunks.map((hunk) => hunkItem(file, hunk));
    if (items.length > 0) file.children.splice(file.children.indexOf(old), 1, ...items);
    this.cursor = items[0] ?? old;
    take(this.cursor, items.length > 0);
  }

  picks(): Picks<Hunk> {
    return this.files.map((file) =>
      markOf(file) === 'none'
        ? undefined
        : file.children
            .filter((item) => markOf(item) !== 'none')
            .map(({ hunk, children }) => ({
              hunk,
              leftOut: new Set(children.flatMap(({ isTaken }, index) => (isTaken ? [] : index))),
            })),
    );
  }
}

function hunkItem<Hunk extends OfferedHunk>(parent: FileItem<Hunk>, hunk: Hunk): HunkItem<Hunk> {
  const item: HunkItem<Hunk> = { kind: 'hunk', parent, hunk, children: [], isFolded: false };
  for (const text of hunk.lines) item.children.push({ kind: 'line', parent: item, text, isTaken: true });
  return item;
}

function fileOf<Hunk extends OfferedHunk>(item: Item<Hunk>): FileItem<Hunk> {
  return item.kind === 'file' ? item : fileOf(item.parent);
}

function isWithin(item: Item | undefined, outer: Item): boolean {
  return item !== undefined && (item === outer || isWithin(item.parent, outer));
}

export function markOf(item: Item): Mark {
  if (item.kind === 'line') return item.isTaken ? 'all' : 'none';
  const marks = new Set(item.children.map(markOf));
  if (item.kind === 'file' && item.offered.changesWithoutHunks) marks.add(item.isTaken ? 'all' : 'none');
  const [only = 'none'] = marks;
  return marks.size > 1 ? 'some' : only;
}

function take(item: Item, isTaken: boolean): void {
  const file = fileOf(item);
  const setLines = (one: Item): void => {
    if (one.kind === 'line') one.isTaken = isTaken;
    else one.children.forEach(setLines);
  };
  const whole = file.offered.isIndivisible ? file : item;
  setLines(whole);
  // A hunk cannot be taken without its file's new name or mode.
  if (isTaken || whole === file) file.isTaken = isTaken;
}
