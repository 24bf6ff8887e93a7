import { formatSize } from '@shoal/core';
import type { DaemonStatus, HitCount, JobStatus } from '@shoal/daemon';

const LABEL_WIDTH = 13;
const MINUTE = 60;
const HOUR = 60 * MINUTE;

export function withHitRate(status: DaemonStatus): DaemonStatus & { readonly hitrate: number | null } {
  const { hits, misses } = status.files;
  return { ...status, hitrate: hits + misses === 0 ? null : hits / (hits + misses) };
}

/** `now` is in seconds since 1970. */
export function formatDaemonStatus(status: DaemonStatus, now: number): string {
  const clones = status.clones.flatMap(({ root, used, polled, incoming, problem }) => {
    const poll = polled === undefined ? '' : `, polled ${formatAge(now - polled)} ago, ${incoming} changesets incoming`;
    return [`${root} (used ${formatAge(now - used)} ago${poll})`, ...(problem ? [`  ${problem}`] : [])];
  });
  const rows: [string, readonly string[]][] = [
    ['pid', [`${status.pid} (up ${formatAge(now - status.started)})`]],
    ['version', [status.version]],
    ['cache', [status.cache]],
    ['memory', [formatSize(status.memory)]],
    ['servers', status.servers.map((pid) => `pid ${pid}`)],
    ['connections', [`${status.connections} idle`]],
    ['hit rate', [`${formatHits(status.files)} files were cached`, `${formatHits(status.hot)} reads came from memory`]],
    ['clones', clones],
    ['running', status.running.map(describeJob)],
    ['queued', status.queued.map(describeJob)],
    ['held back', status.held.map((job) => `${describeJob(job)}, due in ${formatAge(job.until - now)}`)],
    ['last errors', status.errors],
  ];
  const indent = `\n${' '.repeat(LABEL_WIDTH)}`;
  return rows.map(([label, lines]) => `${`${label}:`.padEnd(LABEL_WIDTH)}${lines.join(indent) || 'none'}\n`).join('');
}

function describeJob({ kind, clone, pid }: JobStatus): string {
  return `${kind} for ${clone}${pid === undefined ? '' : ` (pid ${pid})`}`;
}

export function formatHits({ hits, misses }: HitCount): string {
  const total = hits + misses;
  return `${hits} of ${total}${total === 0 ? '' : ` (${Math.floor((100 * hits) / total)}%)`}`;
}

function formatAge(seconds: number): string {
  if (seconds < 2 * MINUTE) return `${Math.max(Math.floor(seconds), 0)}s`;
  return seconds < 2 * HOUR ? `${Math.floor(seconds / MINUTE)}m` : `${Math.floor(seconds / HOUR)}h`;
}
