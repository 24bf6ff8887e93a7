import type { Config } from '@shoal/config';
import type { Invocation } from '@shoal/invocation';
import { type LabeledText, type TemplateSubject, toLabeledText } from '@shoal/query';
import { Repo } from '@shoal/repo';
import { openLog, renderRow, templateLayoutOf, writePieces } from './templates.ts';

export interface Listing<Row> {
  /** The value of `-T`. */
  readonly template: string | undefined;
  readonly rows: Iterable<Row> | AsyncIterable<Row>;
  /** Prints a row when there is no template. */
  readonly plain: (row: Row) => void;
  /** hg's JSON `fields`, and the `rev` and `path` that a template's other keywords describe. */
  readonly describe: (row: Row) => TemplateSubject;
  /** Takes what a template prints, in place of the terminal. */
  readonly write?: ((pieces: readonly LabeledText[]) => void) | undefined;
}

/**
 * Prints the rows of any command that takes `-T`, and returns how many there were. `source` is the repository, or else
 * the settings that templates use.
 */
export async function printListing<Row>(
  invocation: Invocation,
  source: Repo | Config | undefined,
  { template, rows, plain, describe, write = (pieces) => writePieces(invocation.terminal, pieces) }: Listing<Row>,
): Promise<number> {
  let count = 0;
  if (template === undefined) {
    for await (const row of rows) {
      plain(row);
      count++;
    }
    return count;
  }
  const log = source instanceof Repo ? openLog(invocation, source, template) : undefined;
  const config = source instanceof Repo ? source.config : (source ?? invocation.config);
  const layout = templateLayoutOf(invocation, config, log, template, invocation.commandName);
  const render = (row: Row, index: number) => renderRow(layout, describe(row), index);

  write(toLabeledText(layout.header?.({}) ?? null));
  if (!log) for await (const row of rows) write(render(row, count++));
  else {
    for await (const pieces of log.fetchQueue.evaluateRows(rows, render)) {
      write(pieces);
      count++;
    }
  }
  write(toLabeledText(layout.footer?.({}) ?? null));
  return count;
}
