/**
 * What annotate has worked out for a file is kept in the derived file `annotate/<SHA-1 of the path and options>`:
 *
 *     [sources, entries]
 *     sources: the `fileKeyId` of each file revision that an origin may name
 *     entry:   [source, tier, runs]       runs: for each run of consecutive origins, the first and their count
 *
 * A node fixes a revision's text and ancestry, so no entry ever goes stale. It holds no text and no changeset.
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { type FileKey, fileKeyId, ignoringIoErrors, type RepoLayout } from '@shoal/core';
import { DerivedFile } from '@shoal/repo';
import type { Origins } from './origins.ts';

const FOLDER = 'annotate';
const VERSION = 1;
const MAX_ENTRIES_IN_TIER = 24;
const MAX_FILES = 256;

type Entry = readonly [source: number, tier: number, runs: readonly number[]];

export class AnnotateCache {
  private readonly file: DerivedFile<readonly [readonly string[], readonly Entry[]]>;
  private readonly sources: Map<string, number>;
  /** By source, the oldest first. */
  private readonly entries: Map<number, Entry>;
  private isChanged = false;

  constructor(
    private readonly layout: RepoLayout,
    name: string,
  ) {
    this.file = new DerivedFile(`${FOLDER}/${hash('sha1', name)}`, VERSION);
    const [sources, entries] = this.file.read(layout) ?? [[], []];
    this.sources = new Map(sources.map((id, source) => [id, source]));
    this.entries = new Map(entries.map((entry) => [entry[0], entry]));
  }

  /** The number by which origins name `key`. */
  sourceOf(key: FileKey): number {
    const id = fileKeyId(key);
    const source = this.sources.get(id) ?? this.sources.size;
    this.sources.set(id, source);
    return source;
  }

  has(key: FileKey): boolean {
    return this.entries.has(this.sourceOf(key));
  }

  get(key: FileKey): Origins | undefined {
    const runs = this.entries.get(this.sourceOf(key))?.[2];
    return runs && expand(runs);
  }

  /** An entry is pushed out only by later ones of its own tier. */
  set(key: FileKey, origins: Origins, tier: number): void {
    const source = this.sourceOf(key);
    if (this.entries.has(source)) return;
    this.entries.set(source, [source, tier, toRuns(origins)]);
    this.isChanged = true;
  }

  save(): void {
    if (!this.isChanged) return;
    const tiers: Entry[][] = [];
    for (const entry of this.entries.values()) tiers[entry[1]] = [...(tiers[entry[1]] ?? []), entry];
    const kept = tiers.flatMap((entries) => entries.slice(-MAX_ENTRIES_IN_TIER));
    this.file.write(this.layout, [[...this.sources.keys()], kept]);
    ignoringIoErrors(() => removeOldest(join(this.layout.sharedShoal, FOLDER)));
  }
}

function toRuns(origins: Origins): number[] {
  const runs: number[] = [];
  for (let start = 0, end = 1; start < origins.length; start = end++) {
    const first = origins[start] ?? 0;
    while (origins[end] === first + end - start) end++;
    runs.push(first, end - start);
  }
  return runs;
}

function expand(runs: readonly number[]): Origins {
  const origins: number[] = [];
  for (let at = 0; at < runs.length; at += 2) {
    const [first = 0, count = 0] = [runs[at], runs[at + 1]];
    for (let line = 0; line < count; line++) origins.push(first + line);
  }
  return Float64Array.from(origins);
}

function removeOldest(folder: string): void {
  const files = fs.readdirSync(folder).map((name) => join(folder, name));
  if (files.length <= MAX_FILES) return;
  const byAge = files.map((file) => ({ file, time: fs.statSync(file).mtimeMs })).sort((a, b) => b.time - a.time);
  for (const { file } of byAge.slice(MAX_FILES / 2)) fs.rmSync(file, { force: true });
}
