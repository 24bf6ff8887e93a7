import {
  type Context,
  describeKey,
  ifExists,
  isShoalError,
  isSystemError,
  NULL_NODE,
  Progress,
  type Task,
  type TaskRunner,
  TaskWindow,
  throwIfInterrupted,
} from '@shoal/core';
import { DataPack, findFileDamage, type PackKind } from '@shoal/pack';
import { isLargeEntry } from '../format/large-text.ts';
import type { CacheLocation } from '../layout/location.ts';
import type { PackInfo } from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';
import { type CacheHandle, newCacheHandle, threadCache } from '../store/thread-cache.ts';

/** A run of entries of one datapack. Without bounds, all of them. */
export interface PackRange {
  readonly stem: string;
  readonly start?: number;
  readonly end?: number;
}

/** A big pack is checked in pieces of this size, on all threads. */
const RANGE_BYTES = 2 << 20;

/**
 * Rebuilds each revision, checks it against its node, and describes the first that fails. A revision whose history is
 * not cached cannot be checked and is skipped; readers treat it as a miss.
 */
export function findBadRevision(cache: FileCache, { stem, ...range }: PackRange): string | undefined {
  try {
    using pack = new DataPack(stem);
    for (const { value: entry } of pack.scan(range)) {
      const large = isLargeEntry(entry) ? cache.largeText(pack, entry) : undefined;
      if (large?.history.length) large.checkSync();
      if (large) continue;
      const text = cache.rebuild(pack, entry);
      if (!text) return `the delta base of ${describeKey(entry)} is missing`;
      // A flagged revision's node does not hash its stored text.
      const verdict = entry.flags === 0 ? cache.verifyText(entry, text) : undefined;
      if (verdict === false) return `integrity check failed on ${describeKey(entry)}`;
      if (verdict && entry.base !== NULL_NODE) cache.keepAsBase(entry.node, text);
    }
    return undefined;
  } catch (error) {
    if (isShoalError(error, 'corrupt')) return error.message.replace(stem, '');
    throw error;
  }
}

export const CHECK_FILES: Task<{ stem: string; kind: PackKind }, string | undefined> = {
  name: 'check-pack-files',
  run: ({ stem, kind }) => ifExists(() => findFileDamage(stem, kind)),
};

export const CHECK_REVISIONS: Task<{ handle: CacheHandle; range: PackRange }, string | undefined> = {
  name: 'check-revisions',
  run: ({ handle, range }) => ifExists(() => findBadRevision(threadCache(handle), range)),
};

export interface PackCheck {
  readonly location: CacheLocation;
  readonly kind: PackKind;
  readonly packs: readonly PackInfo[];
  /** `revisions` also checks every delta chain and hash of a datapack. */
  readonly depth: 'files' | 'revisions';
}

/** The damaged packs, each with the first problem found. A pack that vanishes during the check is not reported. */
export async function findDamagedPacks(
  check: PackCheck,
  runner: TaskRunner,
  context: Context,
): Promise<Map<string, string>> {
  const { location, kind, packs, depth } = check;
  const problems = new Map<string, string>();
  const handle = newCacheHandle(location, 'maintenance');
  const isDeep = depth === 'revisions' && kind.name === 'data';
  using progress = new Progress(
    context,
    'checking',
    'bytes',
    packs.reduce((sum, { size }) => sum + size, 0),
  );
  await using window = new TaskWindow(2 * runner.width);
  const start = (stem: string, bytes: number, run: () => Promise<string | undefined>) => {
    throwIfInterrupted(context.signal);
    return window.start(async () => {
      const problem = problems.get(stem) ?? (await run());
      if (problem !== undefined && !problems.has(stem)) problems.set(stem, problem);
      progress.advance(bytes);
    });
  };
  for (const { stem, size } of packs) {
    await start(stem, isDeep ? 0 : size, () => runner.run(CHECK_FILES, { stem, kind }));
    for (const range of isDeep ? rangesOf(stem) : []) {
      await start(stem, range.end - range.start, () => runner.run(CHECK_REVISIONS, { handle, range }));
    }
  }
  await window.finish();
  return problems;
}

/** Returns no ranges for a pack whose index is unreadable, which `CHECK_FILES` reports. */
function rangesOf(stem: string): Required<PackRange>[] {
  try {
    using pack = new DataPack(stem);
    const ranges: Required<PackRange>[] = [];
    let start = 1;
    for (const end of Float64Array.from(pack.slots(), ({ offset, size }) => offset + size).sort()) {
      if (end - start < RANGE_BYTES && end < pack.size) continue;
      ranges.push({ stem, start, end });
      start = end;
    }
    return ranges;
  } catch (error) {
    if (isShoalError(error, 'corrupt') || isSystemError(error, 'ENOENT')) return [];
    throw error;
  }
}
