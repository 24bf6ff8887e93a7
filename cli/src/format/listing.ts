import type { Config } from '@shoal/config';
import { LogContext } from '@shoal/inspect';
import { type Subject, toPieces } from '@shoal/query';
import { Repo } from '@shoal/repo';
import type { Flags } from '../args/flags.ts';
import type { Invocation } from '../invocation.ts';
import { layoutOf, openTemplater, renderRow, writePieces } from './templates.ts';

export const TEMPLATE_FLAG = {
  template: { short: 'T', value: 'TEMPLATE', help: "print with this template, or as JSON with 'json'" },
} as const satisfies Flags;

export interface Listing<Row> {
  /** The value of `-T`. */
  readonly template: string | undefined;
  readonly rows: Iterable<Row> | AsyncIterable<Row>;
  /** Prints a row when there is no template. */
  readonly plain: (row: Row) => void;
  /** hg's JSON `fields`, and the `rev` and `path` that a template's other keywords describe. */
  readonly describe: (row: Row) => Subject;
}

/** Prints the rows of any command that takes `-T`, and returns how many there were. Outside a clone, settings will do. */
export async function printListing<Row>(
  invocation: Invocation,
  source: Repo | Config | undefined,
  { template, rows, plain, describe }: Listing<Row>,
): Promise<number> {
  let count = 0;
  if (template === undefined) {
    for await (const row of rows) {
      plain(row);
      count++;
    }
    return count;
  }
  const { terminal, context } = invocation;
  const view = source instanceof Repo ? new LogContext(source, context) : undefined;
  const config = source instanceof Repo ? source.config : (source ?? invocation.config);
  const layout = layoutOf(openTemplater(invocation, config, view), template);
  const render = (row: Row, index: number) => renderRow(layout, describe(row), index);

  writePieces(terminal, toPieces(layout.header?.({}) ?? null));
  if (!view) for await (const row of rows) writePieces(terminal, render(row, count++));
  else {
    for await (const pieces of view.fetchQueue.evaluateRows(rows, render)) {
      writePieces(terminal, pieces);
      count++;
    }
  }
  writePieces(terminal, toPieces(layout.footer?.({}) ?? null));
  return count;
}
