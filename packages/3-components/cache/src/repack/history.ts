import { type Context, Cursor, checkpoint, ifExists, Progress, type RepoPath } from '@shoal/core';
import { type HistoryEntry, HistoryPack, HistoryPackWriter, hashPath, readSection } from '@shoal/pack';
import type { PackInfo } from '../layout/pack-folder.ts';
import { PackLookupTable } from '../store/pack-lookup.ts';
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
    const table = new PackLookupTable(packs, (pack) => pack.keyPrefixes());
    const done = new Set<RepoPath>();
    for (const pack of packs) {
      for (const { value: path, offset, size } of pack.scanPaths()) {
        progress.advance(size);
        if (done.has(path) || !keeps(path)) continue;
        done.add(path);
        const own = pack.encodedSection({ offset, size });
        const more = entriesElsewhere(table, pack, path, own);
        // The copy keeps the writer from holding on to a whole read buffer.
        if (more.length === 0) output.add((writer) => writer.addEncoded(Buffer.from(own)));
        else output.add((writer) => writer.add({ path, entries: [...decode(own), ...more] }));
        if (done.size % SECTIONS_BETWEEN_CHECKPOINTS === 0) await checkpoint(context.signal);
      }
      pack[Symbol.dispose]();
    }
    output.flush();
  } finally {
    for (const pack of packs) pack[Symbol.dispose]();
  }
}

/** The entries for `path` in packs other than `pack`, leaving out sections that only repeat its `own`. */
function entriesElsewhere(
  table: PackLookupTable<HistoryPack>,
  pack: HistoryPack,
  path: RepoPath,
  own: Buffer,
): HistoryEntry[] {
  const pathHash = Buffer.from(hashPath(path), 'hex');
  return table.candidates(pathHash).flatMap((other) => {
    const slot = other === pack ? undefined : other.findSection(pathHash);
    const section = slot && other.encodedSection(slot);
    return section && !section.equals(own) ? decode(section) : [];
  });
}

function decode(section: Buffer): readonly HistoryEntry[] {
  return readSection(new Cursor(section, 'history section')).entries;
}
