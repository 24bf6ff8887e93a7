import { ShoalError } from '@shoal/core';
import { type Subject, toJsonRow } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Flags } from '../args/flags.ts';
import type { Invocation } from '../invocation.ts';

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

/** Prints the rows of any command that takes `-T`, and returns how many there were. */
export async function printListing<Row>(
  { terminal }: Invocation,
  _repo: Repo | undefined,
  { template, rows, plain, describe }: Listing<Row>,
): Promise<number> {
  if (template !== undefined && template !== 'json') throw new ShoalError('unsupported', "-T takes only 'json'");
  let count = 0;
  if (template) terminal.write('[');
  for await (const row of rows) {
    if (template) terminal.write(`${count > 0 ? ',' : ''}\n${toJsonRow(describe(row).fields ?? {})}`);
    else plain(row);
    count++;
  }
  if (template) terminal.write('\n]\n');
  return count;
}
