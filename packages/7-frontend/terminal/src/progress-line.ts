import { formatSize, type ProgressEvent } from '@shoal/core';

const NARROWEST_BAR = 10;

/**
 * One line, such as `fetching [=====>      ] 31204/78613 files 9120/s 5s left`, that fits in `columns`. `format` names
 * its parts in order, and those that are unknown or have nothing to show are left out.
 */
export function formatProgress(
  { topic, unit, done, total }: ProgressEvent,
  seconds: number,
  columns: number,
  format: readonly string[],
): string {
  const rate = seconds > 0 ? done / seconds : 0;
  const amount = (value: number) => (unit === 'bytes' ? formatSize(value) : String(Math.round(value)));
  const parts = new Map([
    ['topic', topic],
    ['number', total === undefined ? amount(done) : `${amount(done)}/${amount(total)}`],
    ['unit', unit === 'bytes' ? '' : unit],
    ['speed', rate > 0 ? `${amount(rate)}/s` : ''],
    ['estimate', rate > 0 && total !== undefined ? `${formatDuration(Math.max(total - done, 0) / rate)} left` : ''],
  ]);
  const line = (bar: string) => format.flatMap((name) => (name === 'bar' ? bar : parts.get(name)) || []).join(' ');
  // The last column stays free: writing to it makes some terminals wrap.
  const room = columns - 1 - line('[]').length;
  if (!total || room < NARROWEST_BAR) return line('').slice(0, columns - 1);
  const filled = Math.max(Math.round((room * Math.min(done, total)) / total), 1);
  return line(`[${'>'.padStart(filled, '=').padEnd(room)}]`).slice(0, columns - 1);
}

function formatDuration(exact: number): string {
  const seconds = Math.ceil(exact);
  const pair = (value: number, units: string) =>
    `${Math.floor(value / 60)}${units[0]}${String(value % 60).padStart(2, '0')}${units[1]}`;
  if (seconds < 60) return `${seconds}s`;
  return seconds < 3600 ? pair(seconds, 'ms') : pair(Math.ceil(seconds / 60), 'hm');
}
