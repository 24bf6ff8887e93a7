/**
 * The table that `absorb --edit-lines` opens in the editor. It has a column for each version of the file:
 *
 *     HG: <remarks, which name the columns>
 *         yy  : a line that the first two versions have
 *          yy : one that the last two have
 */
import { ShoalError, textFromLatin1 } from '@shoal/core';
import { splitLines } from '@shoal/delta';
import { isIn, type Weave } from './weave.ts';

export interface Column {
  readonly version: number;
  /** With one char for each byte, as all the text here. */
  readonly title: string;
}

const INDENT = '    ';
const SEPARATOR = ' : ';
const NO_NEWLINE = 'HG: (the line above has no newline)\n';

export function formatLineTable(name: string, columns: readonly Column[], weave: Weave): string {
  const remarks = [
    `editing ${name}`,
    'Each column is a changeset. Put a "y" in it for each line that it should have.',
    '',
    ...columns.map(({ title }, place) => `${'|'.repeat(place)}/${'-'.repeat(columns.length - place + 1)} ${title}`),
    '|'.repeat(columns.length),
  ];
  const rows = weave.lines.map((line) => {
    const marks = columns.map(({ version }) => (isIn(line, version) ? 'y' : ' ')).join('');
    return INDENT + marks + SEPARATOR + (line.text.endsWith('\n') ? line.text : `${line.text}\n${NO_NEWLINE}`);
  });
  return remarks.map((remark) => (remark ? `HG: ${remark}\n` : 'HG:\n')).join('') + rows.join('');
}

/** The lines of each version that has a column. */
export function parseLineTable(table: string, columns: readonly Column[]): Map<number, string[]> {
  if (table === '') throw new ShoalError('input', 'empty editor text');
  const versions = new Map<number, string[]>(columns.map(({ version }) => [version, []]));
  const [rows, marksEnd] = [splitLines(table), INDENT.length + columns.length];
  for (const [index, row] of rows.entries()) {
    if (row.startsWith('HG:')) continue;
    // Editors strip the space that ends the row of an empty line.
    const rest = row.slice(marksEnd).replace(/^ :(?=\r?\n)/, SEPARATOR);
    if (!rest.startsWith(SEPARATOR)) throw new ShoalError('input', `malformed line: ${textFromLatin1(row).trimEnd()}`);
    const text = rest.slice(SEPARATOR.length, rows[index + 1] === NO_NEWLINE ? -1 : undefined);
    for (const [place, { version }] of columns.entries())
      if (row[INDENT.length + place] === 'y') versions.get(version)?.push(text);
  }
  return versions;
}
