import { type RepoPath, ROOT_PATH } from '@shoal/core';
import { type DirstateEntry, isTracked } from './entry.ts';
import { DirstateRecords, encodeRecords } from './records.ts';

/**
 * A dirstate's entries, as a map by path. It keeps the records as they were read plus the edits made since, so that its
 * cost grows with the number of edits and not of files.
 */
export class DirstateEntries implements Iterable<[RepoPath, DirstateEntry]> {
  /** `undefined` stands for a deleted entry. */
  private readonly edits = new Map<RepoPath, DirstateEntry | undefined>();
  /** The positions of the records that edits have replaced. */
  private readonly replaced = new Set<number>();
  private count: number;

  constructor(private readonly records = new DirstateRecords(Buffer.alloc(0), 0, 'dirstate')) {
    this.count = records.count;
  }

  get size(): number {
    return this.count;
  }

  get isEdited(): boolean {
    return this.edits.size > 0;
  }

  get(path: RepoPath): DirstateEntry | undefined {
    if (this.edits.has(path)) return this.edits.get(path);
    const position = this.records.find(path);
    return position === undefined ? undefined : this.records.entry(position);
  }

  has(path: RepoPath): boolean {
    return this.edits.has(path) ? this.edits.get(path) !== undefined : this.records.find(path) !== undefined;
  }

  set(path: RepoPath, entry: DirstateEntry): void {
    if (!this.edit(path, entry)) this.count++;
  }

  delete(path: RepoPath): boolean {
    const existed = this.edit(path, undefined);
    if (existed) this.count--;
    return existed;
  }

  *[Symbol.iterator](): Generator<[RepoPath, DirstateEntry]> {
    const { records } = this;
    // The edits are copied first, so that an entry that the caller edits during the iteration is not yielded twice.
    const edited = [...this.edits.keys()];
    const before = new Set(this.replaced);
    for (let position = 0; position < records.count; position++) {
      if (before.has(position)) continue;
      const path = records.path(position);
      const entry = this.replaced.has(position) ? this.edits.get(path) : records.entry(position);
      if (entry) yield [path, entry];
    }
    for (const path of edited) {
      const entry = this.edits.get(path);
      if (entry) yield [path, entry];
    }
  }

  /** The paths at any depth below `folder`, or all of them. */
  *keys(folder = ROOT_PATH): Generator<RepoPath> {
    const prefix = folder === ROOT_PATH ? '' : `${folder}/`;
    if (prefix === '') {
      for (let position = 0; position < this.records.count; position++) {
        if (!this.replaced.has(position)) yield this.records.path(position);
      }
    } else {
      for (const path of this.records.startingWith(prefix)) if (!this.edits.has(path)) yield path;
    }
    for (const [path, entry] of this.edits) if (entry && path.startsWith(prefix)) yield path;
  }

  /** Every entry that is added, removed, merged, copied or not fully stamped, and any other that was edited. */
  nonNormal(): [RepoPath, DirstateEntry][] {
    const { records, replaced } = this;
    return records.nonNormal
      .filter((position) => !replaced.has(position))
      .map((position): [RepoPath, DirstateEntry] => [records.path(position), records.entry(position)])
      .concat(this.editedEntries());
  }

  /** Whether the edits start or stop tracking any file. */
  get changesTrackedSet(): boolean {
    return [...this.edits].some(([path, entry]) => {
      const position = this.records.find(path);
      return isTracked(entry) !== (position !== undefined && this.records.entry(position).tracked);
    });
  }

  /** The entries as they were read, without the edits. */
  unedited(): DirstateEntries {
    return new DirstateEntries(this.records);
  }

  /** The paths that were set or deleted since the records were read. */
  editedPaths(): RepoPath[] {
    return [...this.edits.keys()];
  }

  /** The paths whose record differs in `later`. Unwritten edits on either side are ignored. */
  changedIn(later: DirstateEntries): RepoPath[] {
    return this.records.changedIn(later.records);
  }

  /** `now` is the current time by the file system's clock, in seconds. */
  encode(now: number): Buffer[] {
    return [...this.records.without([...this.replaced]), encodeRecords(this.editedEntries(), now)];
  }

  private editedEntries(): [RepoPath, DirstateEntry][] {
    const entries: [RepoPath, DirstateEntry][] = [];
    for (const [path, entry] of this.edits) if (entry) entries.push([path, entry]);
    return entries;
  }

  /** Records an edit, and returns whether `path` had an entry before. */
  private edit(path: RepoPath, entry: DirstateEntry | undefined): boolean {
    const earlier = this.edits.get(path);
    const position = earlier || this.records.count === 0 || this.edits.has(path) ? undefined : this.records.find(path);
    const existed = position !== undefined || earlier !== undefined;
    if (position !== undefined) this.replaced.add(position);
    if (existed || entry) this.edits.set(path, entry);
    return existed;
  }
}
