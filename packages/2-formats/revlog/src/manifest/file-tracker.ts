import type { RepoPath, Rev } from '@shoal/core';
import { type Hunk, parseDelta } from '@shoal/delta';
import { FlatManifest, isWholeLines, type ManifestLine } from './flat.ts';
import type { ManifestEntry } from './manifest.ts';

/** What the tracker reads of a flat manifest's revlog. */
export interface ManifestDeltas {
  read(rev: Rev): FlatManifest;
  size(rev: Rev): number;
  /** The delta chain of `rev`, back to the first revision that `isKnown` or that is stored whole. */
  chain(rev: Rev, isKnown: (rev: Rev) => boolean): { readonly start: Rev; readonly deltas: readonly [Rev, Buffer][] };
}

/** The first few manifests are built, and so checked, as for any other command. */
const BUILT_FIRST = 8;

/**
 * Finds one file in many flat manifests by following its line through their deltas. Each delta is read once, and only
 * the manifests that start a chain are built.
 */
export class FileTracker {
  private readonly lines = new Map<Rev, ManifestLine | undefined>();
  private isInAny = false;

  constructor(
    private readonly log: ManifestDeltas,
    private readonly path: RepoPath,
  ) {}

  entryIn(rev: Rev): ManifestEntry | undefined {
    const { lines, log } = this;
    // A path that has never been found is probably a folder, and the caller will build the manifests anyway.
    if (lines.size < BUILT_FIRST || !this.isInAny) return this.build(rev)?.entry;
    const { start, deltas } = log.chain(rev, (at) => lines.has(at));
    let [base, line] = [start, lines.has(start) ? lines.get(start) : this.build(start)];
    for (const [next, delta] of deltas) {
      const hunks = parseDelta(delta, log.size(base), `manifest ${next}`);
      line = hunks.every((hunk) => keepsLinesWhole(hunk, line)) ? this.afterHunks(line, hunks) : this.build(next);
      lines.set(next, line);
      base = next;
    }
    return line?.entry;
  }

  private build(rev: Rev): ManifestLine | undefined {
    const line = this.log.read(rev).lineOf(this.path);
    this.lines.set(rev, line);
    this.isInAny ||= line !== undefined;
    return line;
  }

  private afterHunks(line: ManifestLine | undefined, hunks: readonly Hunk[]): ManifestLine | undefined {
    let shift = 0;
    for (const { start, end, data } of hunks) {
      if (line && start >= line.end) break;
      const added =
        data.includes(this.path, 0, 'latin1') && new FlatManifest(data, 'a manifest delta').lineOf(this.path);
      if (added) return shifted(added, start + shift);
      if (line && end > line.start) return this.afterHunks(undefined, hunks);
      shift += data.length - (end - start);
    }
    return line && shifted(line, shift);
  }
}

function keepsLinesWhole({ start, end, data }: Hunk, line: ManifestLine | undefined): boolean {
  const splits = (offset: number) => line !== undefined && offset > line.start && offset < line.end;
  return (data.length === 0 || isWholeLines(data)) && !splits(start) && !splits(end);
}

function shifted(line: ManifestLine, by: number): ManifestLine {
  return by === 0 ? line : { entry: line.entry, start: line.start + by, end: line.end + by };
}
