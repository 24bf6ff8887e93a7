import { Cursor, comparePaths, type RepoPath } from '@shoal/core';
import { HISTORYPACK } from '../container/kind.ts';
import { PackOutput } from '../container/output.ts';
import { encodeHistoryIndex, type PlacedSection } from './encode-index.ts';
import { encodeSection, type HistorySection, readSection, skipSection } from './section.ts';

const SOURCE = 'new history section';

/**
 * Collects history for a new historypack in `folder`. A file has one section, and later additions may belong in it, so
 * all sections stay in memory, encoded, until `finish`. Watch `size` to bound that.
 */
export class HistoryPackWriter {
  size = 0;
  private readonly sections = new Map<RepoPath, Buffer[]>();

  constructor(private readonly folder: string) {}

  /** How many files have a section. */
  get count(): number {
    return this.sections.size;
  }

  add(section: HistorySection): void {
    this.merge(section.path, encodeSection(section));
  }

  /** Adds a run of sections that `encodeSection` made, as a worker hands them over. */
  addEncoded(sections: Buffer): void {
    const cursor = new Cursor(sections, SOURCE);
    while (cursor.remaining > 0) {
      const start = cursor.offset;
      this.merge(skipSection(cursor), sections.subarray(start, cursor.offset));
    }
  }

  /** Returns the pack's path without a suffix, or `undefined` if there was nothing to write. */
  finish(): string | undefined {
    if (this.sections.size === 0) return undefined;
    using output = new PackOutput(this.folder, HISTORYPACK);
    const placed: PlacedSection[] = [];
    for (const path of [...this.sections.keys()].sort(comparePaths)) {
      const section = joinSections(path, this.sections.get(path) ?? []);
      placed.push({ path, offset: output.size, section });
      output.append(section);
    }
    return output.finish(encodeHistoryIndex(placed));
  }

  private merge(path: RepoPath, added: Buffer): void {
    const pieces = this.sections.get(path);
    if (pieces?.at(-1)?.equals(added)) return;
    if (!pieces?.push(added)) this.sections.set(path, [added]);
    this.size += added.length;
  }
}

function joinSections(path: RepoPath, pieces: readonly Buffer[]): Buffer {
  const [first] = pieces;
  if (first && pieces.length === 1) return first;
  return encodeSection({ path, entries: pieces.flatMap((piece) => readSection(new Cursor(piece, SOURCE)).entries) });
}
