import { type Context, checkpoint, ifExists, Progress, type RepoPath } from '@shoal/core';
import { HistoryPack, HistoryPackWriter, type HistorySection, hashPath } from '@shoal/pack';
import type { PackInfo } from '../layout/pack-folder.ts';
import { MAX_HISTORY_BYTES, type PackLimits } from './limits.ts';

const SECTIONS_BETWEEN_CHECKPOINTS = 1024;

/** Writes history to as many packs as the limits call for. */
export class HistoryOutput {
  readonly stems: string[] = [];
  private writer: HistoryPackWriter;

  constructor(
    private readonly folder: string,
    private readonly limits: PackLimits,
  ) {
    this.writer = new HistoryPackWriter(folder);
  }

  add(write: (writer: HistoryPackWriter) => void): void {
    write(this.writer);
    if (this.writer.size >= Math.min(this.limits.maxPackSize || Infinity, MAX_HISTORY_BYTES)) this.flush();
  }

  flush(): void {
    const stem = this.writer.finish();
    if (stem !== undefined) this.stems.push(stem);
    this.writer = new HistoryPackWriter(this.folder);
  }
}

/** Merges historypacks, one file at a time, so that each revision is listed once. Files that `keeps` refuses are left out. */
export async function mergeHistory(
  sources: readonly PackInfo[],
  keeps: (path: RepoPath) => boolean,
  output: HistoryOutput,
  context: Context,
): Promise<void> {
  const packs: HistoryPack[] = [];
  try {
    for (const { stem } of sources) ifExists(() => packs.push(new HistoryPack(stem)));
    using progress = new Progress(
      context,
      'repacking history',
      'bytes',
      packs.reduce((sum, { size }) => sum + size, 0),
    );
    const done = new Set<RepoPath>();
    for (const [position, pack] of packs.entries()) {
      const later = packs.slice(position + 1);
      for (const { value: section, size } of pack.scan()) {
        progress.advance(size);
        if (done.has(section.path) || !keeps(section.path)) continue;
        done.add(section.path);
        output.add((writer) => writer.add(withEntriesFrom(later, section)));
        if (done.size % SECTIONS_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
      }
      pack[Symbol.dispose]();
    }
    output.flush();
  } finally {
    for (const pack of packs) pack[Symbol.dispose]();
  }
}

function withEntriesFrom(packs: readonly HistoryPack[], { path, entries }: HistorySection): HistorySection {
  const pathHash = Buffer.from(hashPath(path), 'hex');
  const more = packs.flatMap((pack) => {
    const slot = pack.findSection(pathHash);
    return slot ? pack.readSection(slot).entries : [];
  });
  return { path, entries: [...entries, ...more] };
}
