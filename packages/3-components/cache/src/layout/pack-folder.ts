/** Lists and manages the files in a folder of packs, without opening the packs. */
import fs from 'node:fs';
import { join } from 'node:path';
import { ignoringIoErrors } from '@shoal/core';
import { isAbandoned, type PackKind, TEMPORARY_SUFFIX } from '@shoal/pack';
import { ifReachable } from './reachable.ts';

/** hg's name, so that the two tools never repack at once. */
export const REPACK_LOCK = 'repacklock';

/** hg's ending for a damaged file that was set aside. No reader looks at it, and gc removes it. */
export const CORRUPT_SUFFIX = '.corrupt';

export interface PackInfo {
  /** The pack's path without a suffix. */
  readonly stem: string;
  /** The size of the pack without its index, which decides its generation. */
  readonly size: number;
  readonly indexSize: number;
  /** The pack's modification time. A pack never changes, so that time is free to record its last use. */
  readonly lastUsedMs: number;
}

function namesIn(folder: string): string[] {
  return ifReachable(() => fs.readdirSync(folder)) ?? [];
}

/** The paths, without a suffix, of the packs that have both their files and of those that have only one. */
export function listStems(
  folder: string,
  { packSuffix, indexSuffix }: PackKind,
): { complete: string[]; incomplete: string[] } {
  const fileCounts = new Map<string, number>();
  for (const name of namesIn(folder).sort()) {
    const suffix = [packSuffix, indexSuffix].find((ending) => name.endsWith(ending));
    const stem = suffix && join(folder, name.slice(0, -suffix.length));
    if (stem) fileCounts.set(stem, (fileCounts.get(stem) ?? 0) + 1);
  }
  const having = (files: number) => [...fileCounts].flatMap(([stem, count]) => (count === files ? stem : []));
  return { complete: having(2), incomplete: having(1) };
}

export function describePack(stem: string, kind: PackKind): PackInfo | undefined {
  const [pack, index] = [kind.packSuffix, kind.indexSuffix].map((suffix) =>
    ifReachable(() => fs.statSync(stem + suffix)),
  );
  return pack && index && { stem, size: pack.size, indexSize: index.size, lastUsedMs: pack.mtimeMs };
}

export function listPacks(folder: string, kind: PackKind): PackInfo[] {
  return listStems(folder, kind).complete.flatMap((stem) => describePack(stem, kind) ?? []);
}

/** Only a file's owner may set its times, so another user's pack keeps the time that it has. */
export function markUsed(stem: string, kind: PackKind, whenMs: number): void {
  ignoringIoErrors(() => fs.utimesSync(stem + kind.packSuffix, whenMs / 1000, whenMs / 1000));
}

export function removePack(stem: string, { packSuffix, indexSuffix }: PackKind): void {
  for (const suffix of [packSuffix, indexSuffix]) fs.rmSync(stem + suffix, { force: true });
}

function temporaryFiles(folder: string): { file: string; abandoned: boolean }[] {
  return namesIn(folder).flatMap((name) => {
    const file = join(folder, name);
    const stats = name.endsWith(TEMPORARY_SUFFIX) ? fs.statSync(file, { throwIfNoEntry: false }) : undefined;
    return stats ? { file, abandoned: isAbandoned(name, stats.mtimeMs) } : [];
  });
}

/** Whether some process may have renamed a new pack into place, but not yet its index. */
export function isBeingInstalled(folder: string, kind: PackKind): boolean {
  return temporaryFiles(folder).some(
    ({ file, abandoned }) => !abandoned && file.endsWith(kind.indexSuffix + TEMPORARY_SUFFIX),
  );
}

export function isBeingWritten(folder: string): boolean {
  return temporaryFiles(folder).some(({ abandoned }) => !abandoned);
}

/** What killed writers left behind. */
export function abandonedFiles(folder: string): string[] {
  return temporaryFiles(folder).flatMap(({ file, abandoned }) => (abandoned ? file : []));
}

export function setAsideFiles(folder: string): string[] {
  return namesIn(folder).flatMap((name) => (name.endsWith(CORRUPT_SUFFIX) ? join(folder, name) : []));
}
