import os from 'node:os';
import { run } from '../../scripts/run.ts';
import type { Usage } from './measure.ts';
import type { Row } from './table.ts';

const HEADINGS = ['', 'time', 'ratio', 'runs', 'spread', 'user', 'system', 'memory', 'largest', 'cache', 'ratio'];

export const NOTES = `Figures are medians; spread is the fastest and the slowest run. MB is 1,000,000 bytes.
ratio: the figure to its left, divided by that of the first row.
user, system: the CPU time of the client and its daemon. The server runs on the same cores, and is not counted.
memory: the peak sum of resident memory over the client's processes, ssh and daemon included; shared pages count for each.
largest: the peak of its largest process. cache: on disk; for git, all of .git/objects.
The timed commands get a minimal environment, without NODE_EXTRA_CA_CERTS, which slows every start of Node.`;

export function describeMachine(): string {
  const version = (program: string) =>
    /\d+(\.\d+)+/.exec(run(program, ['--version'], { env: { PATH: process.env.PATH, HGRCPATH: '' } }))?.[0];
  const hardware = `${os.availableParallelism()} cores (${os.cpus()[0]?.model}), ${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return `${hardware}; Node ${process.versions.node}, hg ${version('hg')}, git ${version('git')}`;
}

export function formatTable(rows: readonly Row[]): string {
  const [first] = rows;
  const cells = rows.map((row) => {
    const times = row.samples.map(({ seconds }) => seconds);
    return [
      row.label,
      formatSeconds(typical(row, 'seconds')),
      formatRatio(typical(row, 'seconds') / typical(first, 'seconds')),
      String(times.length),
      times.length > 1 ? `${formatSeconds(Math.min(...times))} - ${formatSeconds(Math.max(...times))}` : '-',
      ...[typical(row, 'userSeconds'), typical(row, 'systemSeconds')].map((seconds) => `${seconds.toFixed(2)} s`),
      ...[typical(row, 'treeMemory'), typical(row, 'processMemory')].map(formatBytes),
      ...(row.cacheSize ? [formatBytes(row.cacheSize), formatRatio(row.cacheSize / first.cacheSize)] : []),
    ];
  });
  return align([HEADINGS.slice(0, cells[0].length), ...cells]);
}

export function typical({ samples }: Row, field: keyof Usage): number {
  return median(samples.map((sample) => sample[field]));
}

export function formatSeconds(seconds: number): string {
  return `${seconds.toFixed(seconds < 0.01 ? 4 : seconds < 1 ? 3 : 2)} s`;
}

function formatRatio(ratio: number): string {
  return `${ratio.toFixed(2)}x`;
}

export function formatBytes(bytes: number): string {
  return `${(bytes / 1e6).toLocaleString('en', { maximumFractionDigits: bytes < 1e7 ? 1 : 0 })} MB`;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function align(rows: readonly string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}
