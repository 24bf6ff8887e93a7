import { pathToText, type RepoPath } from '@shoal/core';
import { columnWidth, type LabeledText } from '@shoal/query';
import type { FileDiff } from './format.ts';

export interface FileStat {
  readonly name: string;
  readonly added: number;
  readonly removed: number;
  readonly isBinary: boolean;
}

const BINARY = 'Bin';
/** The columns that a row takes besides its name, count and bar. */
const MARGINS = 6;
const NARROWEST_BAR = 10;

export function fileStat(
  { path, renamedFrom, body, isBinary }: FileDiff,
  show: (path: RepoPath) => string = pathToText,
): FileStat {
  const count = (sign: string) => (isBinary ? 0 : body.filter((line) => line.startsWith(sign)).length);
  const name = renamedFrom ? `${show(renamedFrom)} => ${show(path)}` : show(path);
  return { name, added: count('+'), removed: count('-'), isBinary };
}

/** A row with a bar for each file, to fit in `width` columns, and then the totals. */
export function diffstat(stats: readonly FileStat[], width: number): LabeledText[] {
  if (stats.length === 0) return [];
  const most = (measure: (stat: FileStat) => number) => stats.reduce((max, stat) => Math.max(max, measure(stat)), 0);
  const sum = (field: 'added' | 'removed') => stats.reduce((total, stat) => total + stat[field], 0);
  const countOf = ({ added, removed, isBinary }: FileStat) => (isBinary ? BINARY : String(added + removed));
  const nameWidth = most(({ name }) => columnWidth(name));
  const countWidth = most((stat) => countOf(stat).length);
  const mostLines = most(({ added, removed }) => added + removed);
  const barWidth = Math.max(width - nameWidth - countWidth - MARGINS, NARROWEST_BAR);
  const bar = (sign: string, lines: number, label: string): LabeledText[] => {
    const length = mostLines > barWidth ? Math.max(Math.floor((lines * barWidth) / mostLines), 1) : lines;
    return lines > 0 ? [{ text: sign.repeat(length), label }] : [];
  };
  const rows = stats.flatMap((stat) => [
    {
      text: ` ${stat.name}${' '.repeat(nameWidth - columnWidth(stat.name))} |  ${countOf(stat).padStart(countWidth)} `,
    },
    ...bar('+', stat.added, 'diffstat.inserted'),
    ...bar('-', stat.removed, 'diffstat.deleted'),
    { text: '\n' },
  ]);
  return [
    ...rows,
    { text: ` ${stats.length} files changed, ${sum('added')} insertions(+), ${sum('removed')} deletions(-)\n` },
  ];
}
