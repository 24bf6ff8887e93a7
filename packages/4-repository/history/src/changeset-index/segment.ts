/**
 * A segment indexes a run of changesets. Each of its columns is a derived file, `changesets/<start>-<size>.<column>`,
 * whose value is the changelog's checksum of that run and then the column.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { ignoringIoErrors, type Rev, type Scope, toRev } from '@shoal/core';
import type { ChangesetSearch } from '@shoal/query';
import { DerivedFile, type Repo } from '@shoal/repo';
import { filesWithin } from '@shoal/revlog';
import { buildColumns, COLUMN_NAMES, type Columns, searchColumns } from './columns.ts';

const FOLDER = 'changesets';
const VERSION = 1;
/** The history is cut into the largest of these that fit, so a new changeset seldom costs more than the smallest. */
const SIZES = [16_384, 2048, 256, 32];
/** The newest changesets are never stored in a segment, since amend and rebase keep replacing them. */
const MIN_UNSTORED = 16;

export class Segment {
  private columns: Partial<Columns> = {};

  constructor(
    private readonly repo: Repo,
    readonly start: Rev,
    readonly size: number,
    private readonly isStored: boolean,
  ) {}

  get name(): string {
    return `${this.start}-${this.size}`;
  }

  get end(): Rev {
    return toRev(this.start + this.size);
  }

  /** Whether it is yet to be written. One that is there may still turn out to be stale. */
  get isMissing(): boolean {
    return this.isStored && !COLUMN_NAMES.every((column) => this.fileOf(column).exists(this.repo.layout));
  }

  search(search: ChangesetSearch): Uint8Array {
    const { isNarrow, store } = this.repo;
    const readFiles = (position: number, scope: Scope) =>
      filesWithin(store.changelog.read(toRev(this.start + position)), scope);
    return searchColumns((name) => this.column(name), this.size, search, isNarrow ? readFiles : undefined);
  }

  /** Writes every column, unless all are current. Building the last one builds the others too. */
  store(): void {
    if (this.isStored) for (const name of COLUMN_NAMES.toReversed()) this.column(name);
  }

  private column<Name extends keyof Columns>(name: Name): Columns[Name] {
    const column = this.columns[name] ?? this.readColumn(name) ?? this.build(name)[name];
    this.columns = { ...this.columns, [name]: column };
    return column;
  }

  private readColumn<Name extends keyof Columns>(name: Name): Columns[Name] | undefined {
    const stored = this.isStored ? this.fileOf(name).read(this.repo.layout) : undefined;
    return stored && stored[0] === this.checksum() ? stored[1] : undefined;
  }

  /** Words cost more than all the other columns together, so they are indexed only when they are searched. */
  private build(needed: keyof Columns): Columns {
    const names = COLUMN_NAMES.filter((name) => name === needed || (this.isStored && name !== 'text'));
    const checksum = this.isStored ? this.checksum() : undefined;
    const built = buildColumns(this.repo, this.start, this.size, names);
    for (const name of names) {
      this.columns = { ...this.columns, [name]: built[name] };
      if (checksum !== undefined) this.fileOf(name).write(this.repo.layout, [checksum, built[name]]);
    }
    if (this.isStored) removeOtherSegments(this.repo);
    return built;
  }

  private checksum(): number {
    return this.repo.store.changelog.checksum(this.start, this.end);
  }

  private fileOf<Name extends keyof Columns>(name: Name): DerivedFile<readonly [number, Columns[Name]]> {
    return new DerivedFile(`${FOLDER}/${this.name}.${name}`, VERSION);
  }
}

/** The segments that cover the changelog as it is now, oldest first. Nothing is read. */
export function segmentsOf(repo: Repo): Segment[] {
  const { length } = repo.store.changelog;
  const segments: Segment[] = [];
  let start = toRev(0);
  for (const size of SIZES) {
    for (; start + size <= length - MIN_UNSTORED; start = toRev(start + size))
      segments.push(new Segment(repo, start, size, true));
  }
  return [...segments, new Segment(repo, start, length - start, false)];
}

function removeOtherSegments(repo: Repo): void {
  const folder = join(repo.layout.sharedShoal, FOLDER);
  const current = new Set(segmentsOf(repo).map(({ name }) => name));
  ignoringIoErrors(() => {
    for (const file of fs.readdirSync(folder)) {
      const segment = /^\d+-\d+/.exec(file)?.[0];
      if (segment && !current.has(segment)) fs.rmSync(join(folder, file), { force: true });
    }
  });
}
