/** Lays the picker out in rows. Only the items that are on the screen are wrapped. */
import { type OfferedHunk, type PickRequest, textFromLatin1 } from '@shoal/core';
import { columnWidth, fill, fitColumns } from '@shoal/query';
import { escapeControls, type ScreenRow, type ScreenSize, type ScreenStyle } from '@shoal/terminal';
import { type Item, markOf, type PickerModel } from './model.ts';

const BOXES = { all: '[x]', some: '[~]', none: '[ ]' } as const;
const KEYS_WIDTH = 10;
const TAB_WIDTH = 8;
/** On a narrower screen, the tree is not indented. */
const NARROW = 50;
const HINTS = ['? help', 'space toggle', 'c confirm', 'q quit', 'arrows move', 'e edit'];
const HELP = [
  ['space, x', 'take or leave out the file, hunk or line'],
  ['enter', 'the same, and move to the next of its kind'],
  ['X', 'do to all items up to here what was done to the last one'],
  ['A', 'take everything, or nothing'],
  ['a', 'swap what is taken and what is left out'],
  ['j, k', 'move down or up, as the arrows do'],
  ['J, K', 'move to the next or last item of this kind, as page down and page up do'],
  ['l, h', 'unfold and move in, or fold and move out, as the arrows do'],
  ['H', 'move to the file, and then fold it'],
  ['g, G', 'move to the start or the end'],
  ['f, F', 'fold or unfold this item, or its whole file'],
  ['e', 'edit this hunk'],
  ['ctrl-l', 'move this line to the top'],
  ['c', 'confirm'],
  ['r', 'edit all that is taken as one patch, and confirm'],
  ['q', 'quit, and change nothing'],
] as const;

export class PickerView<Hunk extends OfferedHunk> {
  /** The first item on the screen, and how many of its rows are above the screen. */
  private top = { index: 0, skipped: 0 };

  constructor(
    private readonly model: PickerModel<Hunk>,
    private readonly request: Pick<PickRequest<Hunk>, 'verb' | 'headingOf'>,
  ) {}

  scrollToCursor(): void {
    this.top = { index: this.model.visible().indexOf(this.model.cursor), skipped: 0 };
  }

  /** `notice` takes the place of the hints on the last row. */
  rows({ columns, rows }: ScreenSize, notice?: string): ScreenRow[] {
    const { files } = this.model;
    const taken = files.filter((file) => markOf(file) !== 'none').length;
    const title = `Choose changes to ${this.request.verb}: ${taken} of ${files.length} files`;
    const hints = HINTS.filter((_, index) => HINTS.slice(0, index + 1).join('  ').length <= columns).join('  ');
    const height = rows > 2 ? rows - 2 : rows;
    const body = this.body(columns, height);
    if (height === rows) return body;
    while (body.length < height) body.push({ text: '', style: 'plain' });
    return [bar(title, columns), ...body, bar(notice ?? hints, columns)];
  }

  private body(columns: number, height: number): ScreenRow[] {
    const items = this.model.visible();
    const rowsAt = (index: number) => {
      const item = items[index];
      return item ? this.itemRows(item, columns, height) : [];
    };
    const cursor = items.indexOf(this.model.cursor);
    // This is the highest that the screen can start and still show the cursor's item to its end.
    let [index, room] = [cursor, height - rowsAt(cursor).length];
    while (room > 0 && index > 0) room -= rowsAt(--index).length;
    const ownRow = rowsAt(cursor).findIndex(({ isInverse }) => isInverse);
    const highest = { index, skipped: index === cursor ? Math.min(Math.max(-room, 0), ownRow) : Math.max(-room, 0) };
    if (this.top.index >= cursor) this.top = { index: cursor, skipped: 0 };
    if (this.top.index <= index) this.top = highest;
    const rows = rowsAt(this.top.index).slice(this.top.skipped);
    for (let next = this.top.index + 1; next < items.length && rows.length < height; next++) rows.push(...rowsAt(next));
    return rows.slice(0, height);
  }

  /** An item's own rows, with the context or notes that go with it. No line takes more than `most` rows. */
  private itemRows(item: Item<Hunk>, columns: number, most: number): ScreenRow[] {
    const indent = (depth: number) => ' '.repeat(columns < NARROW ? 0 : 2 * depth);
    const rowsOf = (prefix: string, text: string, style: ScreenStyle, isInverse = false) =>
      wrap(prefix, text, columns, most).map((row) => ({ text: isInverse ? pad(row, columns) : row, style, isInverse }));
    const own = (depth: number, text: string, style: ScreenStyle) => {
      const fold = item.kind !== 'line' && item.isFolded && item.children.length > 0 ? '>' : ' ';
      return rowsOf(`${indent(depth)}${BOXES[markOf(item)]}${fold}`, text, style, item === this.model.cursor);
    };
    const context = (lines: readonly string[]) =>
      lines.flatMap((line) => rowsOf(`${indent(2)}    `, lineText(line), 'faint'));
    if (item.kind === 'file') {
      const { status, name, notes } = item.offered;
      return own(0, `${status} ${name}${notes.length > 0 ? ` (${notes.join(', ')})` : ''}`, 'title');
    }
    if (item.kind === 'hunk') {
      const heading = own(1, lineText(this.request.headingOf(item.hunk)), 'heading');
      return item.isFolded ? heading : [...heading, ...context(item.hunk.above)];
    }
    const { parent, text } = item;
    return [
      ...own(2, lineText(text), text.startsWith('+') ? 'added' : 'removed'),
      ...(text.endsWith('\n') ? [] : context(['\\ No newline at end of file'])),
      ...(item === parent.children.at(-1) ? context(parent.hunk.below) : []),
    ];
  }
}

/** The help, as one or more screens. */
export function helpPages({ columns, rows }: ScreenSize): ScreenRow[][] {
  const lines = HELP.flatMap(([keys, help]) =>
    fill(help, columns, keys.padEnd(KEYS_WIDTH), ' '.repeat(KEYS_WIDTH)).split('\n'),
  ).map((line) => fitColumns(line, columns));
  const height = Math.max(rows - 1, 1);
  return Array.from({ length: Math.ceil(lines.length / height) }, (_, page) => [
    ...lines.slice(page * height, (page + 1) * height).map((text): ScreenRow => ({ text, style: 'plain' })),
    bar('Press any key', columns),
  ]);
}

function bar(text: string, columns: number): ScreenRow {
  return { text: pad(wrap('', text, columns, 1).join(''), columns), style: 'plain', isInverse: true };
}

function pad(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(columns - columnWidth(text), 0));
}

function lineText(line: string): string {
  return textFromLatin1(line.replace(/\n$/, ''));
}

/** Breaks `text` into at most `most` rows, each after `prefix` or as much space. Controls are spelled out. */
function wrap(fullPrefix: string, text: string, columns: number, most: number): string[] {
  const prefix = fullPrefix.slice(0, Math.max(columns - 2, 0));
  const rows: string[] = [];
  let [row, used, column] = [prefix, prefix.length, 0];
  for (const char of text) {
    for (const shown of spell(char, column)) {
      const width = columnWidth(shown);
      if (used + width > columns) {
        if (rows.push(row) >= most) return rows;
        [row, used] = [' '.repeat(prefix.length), prefix.length];
      }
      [row, used, column] = [row + shown, used + width, column + width];
    }
  }
  return [...rows, row];
}

function spell(char: string, column: number): string {
  if (char === '\t') return ' '.repeat(TAB_WIDTH - (column % TAB_WIDTH));
  // A lone surrogate stands for a byte that is not UTF-8.
  return /[\0\n\p{Cs}]/u.test(char) ? '\ufffd' : escapeControls(char);
}
