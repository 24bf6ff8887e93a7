/**
 * Draws history as hg does. Each lane takes two columns and leads down to one changeset. A step is the row with the
 * changeset's mark, a row in which lanes fork or join, and straight rows for as long as its text goes on:
 *
 *     | o    mark
 *     | |\   turn
 *     | | |  straight
 */
import type { Rev } from '@shoal/core';
import type { GraphEdge } from '@shoal/inspect';

/** The placeholder for a lane that ends. Each row replaces it with its character from `ENDING_BY_ROW`. */
const ENDING = '\0';
const ENDING_BY_ROW = [' ', '|', '~'];
const STROKES = { direct: '|', indirect: ':', dangling: ENDING } as const;

type Row = string[];

interface Lane {
  readonly to: Rev;
  readonly stroke: string;
}

interface Step {
  readonly column: number;
  /** The lanes that the mark is joined to. */
  readonly targets: readonly number[];
  readonly lanesBefore: number;
  /** How many lanes the step adds: -1, 0 or 1. */
  readonly growth: number;
  /** Of the lanes after the step. */
  readonly strokes: readonly string[];
  readonly previous: Pick<Step, 'column' | 'growth'>;
}

export interface GraphPlacement {
  /** The columns that the graph takes beside the changeset's text. */
  readonly width: number;
  readonly draw: (mark: string, text: readonly string[]) => string;
}

export class GraphLayout {
  private lanes: Lane[] = [];
  private previous = { column: 0, growth: 0 };

  /** A plain graph, which is for scripts, has only solid lines and never ends one. */
  constructor(private readonly isPlain: boolean) {}

  /** Places the next changeset below the last. */
  place(rev: Rev, edges: readonly GraphEdge[]): GraphPlacement {
    const laneOf = (target: Rev) => this.lanes.findIndex(({ to }) => to === target);
    if (laneOf(rev) < 0) this.lanes.push({ to: rev, stroke: STROKES.direct });
    const [column, lanesBefore] = [laneOf(rev), this.lanes.length];
    const joining = edges.filter(({ to }) => laneOf(to) >= 0);
    const opening = edges.filter(({ to }) => laneOf(to) < 0);
    this.lanes.splice(
      column,
      1,
      ...opening.map(({ to, kind }) => ({ to, stroke: STROKES[this.isPlain ? 'direct' : kind] })),
    );
    const joins = joining.map(({ to }) => laneOf(to));

    // A step opens one lane at most, so more than two new parents take several.
    const growth = Math.min(opening.length - 1, 1);
    const steps = Array.from({ length: Math.max(opening.length - 1, 1) }, (_, i) => {
      const targets = [...(i === 0 ? joins : []), ...[column + i, column + i + 1].slice(0, opening.length)];
      return this.advance({ column: column + i, targets, lanesBefore: lanesBefore + i, growth });
    });
    return {
      width: 1 + 2 * (lanesBefore + Math.max(growth, 0)),
      draw: (mark, text) => steps.map((step, i) => (i === 0 ? draw(step, mark, text) : draw(step, '\\', []))).join(''),
    };
  }

  private advance(move: Omit<Step, 'strokes' | 'previous'>): Step {
    const { column, lanesBefore, growth } = move;
    const strokes = this.lanes.map(({ stroke }) => stroke);
    while (strokes.length < lanesBefore + growth) strokes.push(STROKES.direct);
    const step = { ...move, strokes, previous: this.previous };
    this.lanes = this.lanes.filter(({ stroke }) => stroke !== ENDING);
    this.previous = { column, growth };
    return step;
  }
}

function draw(step: Step, mark: string, text: readonly string[]): string {
  const { lanesBefore, growth, strokes } = step;
  const straight = cells(strokes.slice(0, lanesBefore + growth));
  const rows = bends(step, mark, text.length);
  while (rows.length < text.length) rows.push([...straight]);
  if (strokes.includes(ENDING)) endLanes(rows, straight);

  const width = 2 * Math.max(lanesBefore, lanesBefore + growth);
  const line = (row: Row, i: number) =>
    `${row
      .join('')
      .replaceAll(ENDING, ENDING_BY_ROW[i] ?? ' ')
      .padEnd(width)} ${text[i] ?? ''}`;
  return rows.map((row, i) => `${line(row, i).replace(/(?<![ \t-\r])[ \t-\r]+$/, '')}\n`).join('');
}

/** The mark's row and the turn. Beside a long text, a straight row between them keeps a long join clear of the turn. */
function bends(step: Step, mark: string, textLines: number): Row[] {
  const { column, lanesBefore, growth, strokes, previous } = step;
  // When a lane closes, those to its right have not yet moved over on the mark's row.
  const targets = step.targets.map((target) => (growth < 0 && target > column ? target + 1 : target));
  const left = strokes.slice(0, column);
  const rightCount = lanesBefore - column - 1;
  const right = rightCount > 0 ? strokes.slice(-rightCount) : [];
  const slanted = (count: number) => Array<string>(count).fill(growth < 0 ? '/' : '\\');

  let besideMark = right;
  if (textLines <= 2 && growth !== 0 && growth === previous.growth) {
    // Lanes that were slanting in the last step go on slanting, and do not zigzag.
    const firstSlanted = growth < 0 ? Math.max(column + 1, previous.column) : column + 1;
    besideMark = [...strokes.slice(column, firstSlanted - 1), ...slanted(lanesBefore - firstSlanted)];
  }
  const markRow = cells([...left, mark, ...besideMark]);
  const moved = growth === 0 ? strokes.slice(column + 1, lanesBefore) : slanted(rightCount);
  const turn = [...cells(left), ...' '.repeat(2 + growth), ...cells(moved)];
  for (const target of targets) {
    if (target === column) turn[2 * column] = strokes[column] ?? ' ';
    else if (Math.abs(target - column) === 1) turn[target + column] = target < column ? '/' : '\\';
    else joinAcross(markRow, 2 * column, 2 * target);
  }
  if (textLines <= 2 || growth >= 0 || !targets.some((target) => target > column + 1)) return [markRow, turn];
  const goesOn = targets.includes(column) || targets.includes(column - 1);
  return [markRow, cells([...left, goesOn ? (strokes[column] ?? ' ') : ' ', ...right]), turn];
}

function cells(strokes: readonly string[]): Row {
  return strokes.flatMap((stroke) => [stroke, ' ']);
}

function joinAcross(row: Row, from: number, to: number): void {
  if (to >= row.length) return;
  row[to] = '+';
  for (let at = Math.min(from, to) + 1; at < Math.max(from, to); at++) if (row[at] !== '+') row[at] = '-';
}

/** Makes room for the `~` under each lane that ends, and slides the lanes to its right into the gap. */
function endLanes(rows: Row[], straight: Row): void {
  const gap = straight.indexOf(ENDING);
  const sliding = straight.flatMap((stroke, at) =>
    gap >= 0 && at > gap && at % 2 === 0 && stroke !== ENDING ? { stroke, at } : [],
  );
  const farthest = (sliding.at(-1)?.at ?? gap) - gap - 2 * (sliding.length - 1);
  const slideRows = sliding.length > 0 ? farthest - 1 : 0;
  while (rows.length < ENDING_BY_ROW.length + slideRows) rows.push([...straight]);
  for (const [i, row] of rows.slice(rows.length - slideRows).entries()) {
    row.fill(' ', gap);
    for (const [order, { stroke, at }] of sliding.entries()) {
      const [position, home] = [at - i - 1, gap + 2 * order];
      row[Math.max(position, home)] = position > home ? '/' : stroke;
    }
  }
}
