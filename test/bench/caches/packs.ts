import fs from 'node:fs';
import { join } from 'node:path';
import { listPacks, packFolder } from '@shoal/cache';
import type { RepoPath } from '@shoal/core';
import {
  DATAPACK,
  DataPack,
  DataPackWriter,
  HISTORYPACK,
  HistoryPack,
  HistoryPackWriter,
  hashPath,
  type PackKind,
} from '@shoal/pack';

const HASH_DIGITS = 8;

export function packsIn(cache: string): string {
  return packFolder({ root: cache, reponame: '', group: undefined });
}

/** The cache's packs of one kind, as paths without a suffix. */
export function packStems(cache: string, kind: PackKind = DATAPACK): string[] {
  return listPacks(packsIn(cache), kind).map(({ stem }) => stem);
}

/** Adds the packs of one cache to another, as hard links. */
export function linkPacks(from: string, to: string): void {
  fs.mkdirSync(packsIn(to), { recursive: true });
  for (const name of fs.readdirSync(packsIn(from))) {
    if (name.endsWith('pack') || name.endsWith('idx')) fs.linkSync(join(packsIn(from), name), join(packsIn(to), name));
  }
}

/** Copies one cache's entries into `count` packs of each kind in another. Neighbouring files land in unrelated packs. */
export function scatterPacks(from: string, to: string, count: number): void {
  const folder = packsIn(to);
  fs.mkdirSync(folder, { recursive: true });
  const writers = Array.from({ length: count }, () => ({
    data: new DataPackWriter(folder),
    history: new HistoryPackWriter(folder),
  }));
  const writersOf = (path: RepoPath) => writers[Number.parseInt(hashPath(path).slice(0, HASH_DIGITS), 16) % count];

  for (const stem of packStems(from)) {
    using pack = new DataPack(stem);
    for (const slot of [...pack.slots()].sort((a, b) => a.offset - b.offset)) {
      const entry = pack.read(slot);
      writersOf(entry.path).data.add(entry);
    }
  }
  for (const stem of packStems(from, HISTORYPACK)) {
    using pack = new HistoryPack(stem);
    for (const slot of pack.slots()) {
      const section = pack.readSection(slot);
      writersOf(section.path).history.add(section);
    }
  }
  for (const { data, history } of writers) {
    history.finish();
    data.finish();
  }
}
