import { formatSize, type ProgressEvent } from '@shoal/core';

const NARROWEST_BAR = 10;

/** One line, such as `fetching [=====>      ] 31204/78613 files 9120/s 5s left`, that fits in `columns`. */
export function formatProgress({ topic, unit, done, total }: ProgressEvent, seconds: number, columns: number): string {
  const rate = seconds > 0 ? done / seconds : 0;
  const amount = (value: number) => (unit === 'bytes' ? formatSize(value) : String(Math.round(value)));
  const facts = [
    `${amount(done)}${total === undefined ? '' : `/${amount(total)}`}${unit === 'bytes' ? '' : ` ${unit}`}`,
  ];
  if (rate > 0) facts.push(`${amount(rate)}/s`);
  if (rate > 0 && total !== undefined) facts.push(`${formatDuration(Math.max(total - done, 0) / rate)} left`);
  const tail = facts.join(' ');
  // The last column stays free: writing to it makes some terminals wrap.
  const room = columns - 1 - `${topic} [] ${tail}`.length;
  if (!total || room < NARROWEST_BAR) return `${topic} ${tail}`.slice(0, columns - 1);
  const filled = Math.max(Math.round((room * Math.min(done, total)) / total), 1);
  return `${topic} [${'>'.padStart(filled, '=').padEnd(room)}] ${tail}`;
}

function formatDuration(exact: number): string {
  const seconds = Math.ceil(exact);
  const pair = (value: number, units: string) =>
    `${Math.floor(value / 60)}${units[0]}${String(value % 60).padStart(2, '0')}${units[1]}`;
  if (seconds < 60) return `${seconds}s`;
  return seconds < 3600 ? pair(seconds, 'ms') : pair(Math.ceil(seconds / 60), 'hm');
}
