/** The summary that a run ends with, from which the figures in docs/using/performance.md are taken. */
import type { Tables } from '../harness.ts';
import { formatBytes, formatSeconds, typical } from '../report.ts';
import { GROWTH_TITLE } from '../scenarios/growth.ts';
import type { Row } from '../table.ts';
import { TARGETS, type Target } from './targets.ts';

export function rowOf(tables: Tables, { table, rows }: Target, label: string): Row | undefined {
  return tables.get(table)?.find((row) => row.label === (rows?.[label] ?? label));
}

export function summarize(tables: Tables): string {
  return [targetTable(tables), growthTable(tables)].filter(Boolean).join('\n\n');
}

function targetTable(tables: Tables): string {
  const rows = TARGETS.flatMap((target) => {
    const own = rowOf(tables, target, 'shoal');
    return own ? [targetCells(target, own, (label) => rowOf(tables, target, label))] : [];
  });
  return markdown(['Work', 'shoal', 'Memory', 'hg', 'git', 'The limit'], rows);
}

function targetCells({ name, hg, git, limit }: Target, own: Row, find: (label: string) => Row | undefined): string[] {
  const seconds = typical(own, 'seconds');
  const cell = (
    row: Row | undefined,
    ratio: (theirs: number) => number,
    wanted: number,
    isMet: (ratio: number) => boolean,
  ) => {
    if (!row) return '';
    const found = ratio(typical(row, 'seconds'));
    const text = `${found.toFixed(found < 10 ? 2 : 1)}x`;
    return `${timeOf(row)}: ${isMet(found) ? `**${text}**` : text}${wanted ? ` (${wanted})` : ''}`;
  };
  const peer = (label: string, wanted: number) =>
    cell(
      find(label),
      (theirs) => theirs / seconds,
      wanted,
      (ratio) => ratio >= wanted,
    );
  const [label, most] = limit ?? [];
  return [
    name.replace(/shoal serve|^(?:--version|cat|log -l 20|id|root)$/, '`$&`'),
    timeOf(own),
    formatBytes(Math.max(...own.samples.map(({ treeMemory }) => treeMemory))),
    peer('hg', hg),
    peer('git', git),
    cell(
      find(label),
      (theirs) => seconds / theirs,
      most,
      (ratio) => ratio <= most,
    ),
  ];
}

/** The median, and how far the furthest run was from it. */
function timeOf(row: Row): string {
  const median = typical(row, 'seconds');
  const furthest = Math.max(...row.samples.map(({ seconds }) => Math.abs(seconds / median - 1)));
  return formatSeconds(median) + (row.samples.length > 1 ? ` ±${Math.round(100 * furthest)}%` : '');
}

function growthTable(tables: Tables): string {
  const grown = [...tables].filter(([title]) => title.startsWith(GROWTH_TITLE));
  const rows = grown.map(([title, [base, ...others]]) => {
    const times = (row: Row, field: 'seconds' | 'treeMemory') =>
      (typical(row, field) / typical(base, field)).toFixed(1);
    return [
      `\`${title.slice(GROWTH_TITLE.length)}\``,
      `${formatSeconds(typical(base, 'seconds'))}, ${formatBytes(typical(base, 'treeMemory'))}`,
      ...others.map((row) => `${times(row, 'seconds')}, ${times(row, 'treeMemory')}`),
    ];
  });
  return markdown(['Work', ...(grown[0]?.[1].map(({ label }, i) => (i === 0 ? 'Base' : `10x ${label}`)) ?? [])], rows);
}

function markdown(headings: readonly string[], rows: readonly string[][]): string {
  if (rows.length === 0) return '';
  return [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}
