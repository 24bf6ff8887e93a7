import { formatSize } from '@shoal/core';
import type { DaemonStatus } from '@shoal/daemon';
import { countOf, formatElapsed, formatHits } from '@shoal/format';
import type { CacheOverview, PackKindOverview } from '@shoal/maintenance';

const BAR_WIDTH = 20;

interface Row {
  readonly label: string;
  readonly count?: number;
  readonly bytes: number;
}

/** The lines of `shoal cache`. */
export function renderCache(overview: CacheOverview, daemon: DaemonStatus | undefined): string[] {
  const { path, reponame, size, limit, diskLimit, clones } = overview;
  const share = Math.round((100 * size) / Math.max(diskLimit ?? limit, 1));
  const why = diskLimit === undefined ? '' : ', which is what shoal.diskreserve leaves';
  return [
    `cache: ${path}${reponame ? ` (${reponame})` : ''}`,
    `size:  ${formatSize(size)} of ${formatSize(diskLimit ?? limit)} (${share}%)${why}`,
    '',
    ...table(rowsOf(overview), size),
    '',
    ...usage(daemon),
    '',
    `clones: ${clones.length}`,
    ...clones.map(({ root, state }) => `  ${root}${state === 'living' ? '' : ` (${state})`}`),
    '',
    ...nextJobs(overview),
  ];
}

function rowsOf({ size, data, history, looseBlobs, largeFiles, snapshots, leftovers }: CacheOverview): Row[] {
  const packs = (name: string, { generations }: PackKindOverview): Row[] =>
    generations.map(({ above, packs: count, bytes }, index) => {
      const upTo = generations[index - 1]?.above;
      const range = above > 0 ? ` over ${formatSize(above)}` : upTo === undefined ? '' : ` up to ${formatSize(upTo)}`;
      return { label: name + range, count, bytes };
    });
  const own = [
    ...packs('datapacks', data),
    ...packs('historypacks', history),
    { label: 'indexes of packs', bytes: data.indexBytes + history.indexBytes },
    { label: 'loose blobs', count: looseBlobs.files, bytes: looseBlobs.bytes },
    { label: 'large files', count: largeFiles.files, bytes: largeFiles.bytes },
    { label: 'history snapshots', count: snapshots.files, bytes: snapshots.bytes },
    { label: 'damaged or unfinished', count: leftovers.files, bytes: leftovers.bytes },
  ];
  const others = { label: 'other repositories', bytes: own.reduce((rest, { bytes }) => rest - bytes, size) };
  return [...own, others].filter(({ bytes }) => bytes > 0);
}

function table(rows: readonly Row[], total: number): string[] {
  const width = Math.max('contents'.length, ...rows.map(({ label }) => label.length));
  const line = (label: string, count: string, size: string, bar = '') =>
    `${label.padEnd(width)}  ${count.padStart(7)}  ${size.padStart(10)}  ${bar}`.trimEnd();
  return [
    line('contents', 'count', 'size', 'share'),
    ...rows.map(({ label, count, bytes }) =>
      line(
        label,
        String(count ?? ''),
        formatSize(bytes),
        '#'.repeat(Math.ceil((BAR_WIDTH * bytes) / Math.max(total, bytes))),
      ),
    ),
    line('total', '', formatSize(total)),
  ];
}

function usage(daemon: DaemonStatus | undefined): string[] {
  if (!daemon) return ['hit rate: unknown, since no daemon is running to count'];
  const { files, bytes, seconds } = daemon.prefetched;
  // Nothing records whether a command went on to read each of these files, so the saving is an upper bound.
  const saved = `saved up to ${formatElapsed(seconds)} of waiting, with ${countOf(files, 'file')} (${formatSize(bytes)})`;
  return [
    'since the daemon started:',
    `  hit rate: ${formatHits(daemon.files)} files were cached`,
    `  prefetch: ${files > 0 ? saved : 'has had nothing to fetch'}`,
  ];
}

function nextJobs({ data, history, looseBlobs, nextGc }: CacheOverview): string[] {
  const merge = (name: string, { nextRepack: { packs, bytes } }: PackKindOverview) =>
    packs > 0 && `merge ${packs} ${name} (${formatSize(bytes)})`;
  const merges = [
    merge('datapacks', data),
    merge('historypacks', history),
    looseBlobs.files > 0 && `take in ${looseBlobs.files} loose blobs`,
  ].filter(Boolean);
  const removal = `free ${formatSize(nextGc.bytes)} (${nextGc.files} files, ${nextGc.revisions} packed revisions)`;
  return [
    `next repack: ${merges.join(', ') || 'nothing to do'}`,
    `next gc:     ${nextGc.bytes > 0 ? removal : 'nothing to remove'}`,
  ];
}
