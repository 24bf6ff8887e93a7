import os from 'node:os';
import { run } from '../../scripts/run.ts';
import type { Sample } from './harness.ts';

const HEADINGS = ['client', 'time', 'spread', 'vs shoal', 'user', 'system', 'memory', 'largest', 'cache'];

export const NOTES = `Figures are medians; spread is the fastest and the slowest run. MB is 1,000,000 bytes.
user, system: the client's CPU time. The server runs on the same cores, and is not counted.
memory: the peak sum of resident memory over the client's processes, ssh included; shared pages count for each.
largest: the peak of its largest process. cache: on disk; for git, all of .git/objects.
The timed commands get a minimal environment, without NODE_EXTRA_CA_CERTS, which slows every start of Node.`;

export function describeMachine(): string {
  const version = (program: string) =>
    /\d+(\.\d+)+/.exec(run(program, ['--version'], { env: { PATH: process.env.PATH, HGRCPATH: '' } }))?.[0];
  const hardware = `${os.availableParallelism()} cores (${os.cpus()[0]?.model}), ${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  return `${hardware}; Node ${process.versions.node}, hg ${version('hg')}, git ${version('git')}`;
}

export function formatTable(samples: readonly Sample[]): string {
  const timesOf = (client: string) =>
    samples.filter((sample) => sample.client === client).map(({ seconds }) => seconds);
  const rows = [...new Set(samples.map(({ client }) => client))].map((client) => {
    const own = samples.filter((sample) => sample.client === client);
    const typical = (field: Exclude<keyof Sample, 'client'>) => median(own.map((sample) => sample[field]));
    const [times, baseline] = [timesOf(client), timesOf('shoal')];
    return [
      client,
      formatSeconds(median(times)),
      times.length > 1 ? `${Math.min(...times).toFixed(2)}-${formatSeconds(Math.max(...times))}` : '-',
      baseline.length > 0 ? `${(median(times) / median(baseline)).toFixed(2)}x` : '-',
      ...[typical('userSeconds'), typical('systemSeconds')].map(formatSeconds),
      ...[typical('treeMemory'), typical('processMemory'), typical('cacheSize')].map(formatBytes),
    ];
  });
  return align([HEADINGS, ...rows]);
}

export function formatSeconds(seconds: number): string {
  return `${seconds.toFixed(2)} s`;
}

function formatBytes(bytes: number): string {
  return `${Math.round(bytes / 1e6).toLocaleString('en')} MB`;
}

function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function align(rows: readonly string[][]): string {
  const widths = HEADINGS.map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}
