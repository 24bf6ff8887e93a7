import fs from 'node:fs';
import { basename } from 'node:path';
import { describeError, ifExists, isShoalError, isSystemError } from '@shoal/core';
import { findFileDamage, PACK_KINDS, type PackKind } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import { CORRUPT_SUFFIX, describePack, isBeingInstalled, listStems, markUsed } from '../layout/pack-folder.ts';
import { tryPackLock } from '../layout/pack-lock.ts';
import type { FileCache } from '../store/file-cache.ts';
import { findBadRevision } from '../verify/packs.ts';
import { type RescueResult, rescueData, rescueHistory } from './rescue.ts';

export interface HealerOptions {
  readonly warn: (text: string) => void;
  /** The file that gets a line for each damaged pack or blob (`remotefilelog.validatecachelog`). */
  readonly log: string | undefined;
}

/** Moves damaged files out of a cache, with one warning each, and rescues their intact entries. */
export class Healer {
  /** How many packs and blobs it has set aside. */
  setAsideCount = 0;
  /** Each suspect is examined only once, even if it cannot be repaired. */
  private readonly examined = new Set<string>();

  constructor(
    private readonly cache: FileCache,
    private readonly options: HealerOptions,
  ) {}

  /** Examines the packs and blobs in which reads have hit errors. Returns whether the cache changed. */
  healSuspects(): boolean {
    const before = this.setAsideCount;
    for (const kind of [...PACK_KINDS, 'blob'] as const) {
      for (const [path, suspect] of [...this.cache.suspects]) {
        if (suspect.kind !== kind || this.examined.has(path)) continue;
        this.examined.add(path);
        if (kind === 'blob') this.setAsideBlob(path, suspect.problem);
        else this.healIfDamaged(path, kind);
      }
      const { incomplete = [] } = kind === 'blob' ? {} : this.cache[kind.name];
      if (kind !== 'blob' && incomplete.some((stem) => !this.examined.has(stem)))
        this.healIncompleteUnlessRepacking(kind, incomplete);
    }
    return this.setAsideCount > before;
  }

  /**
   * Sets aside packs that lack one of their two files. The caller must hold the repack lock, so that no pack is halfway
   * through its removal.
   */
  healIncompletePacks(kind: PackKind): string[] {
    const folder = packFolder(this.cache.location);
    const before = listStems(folder, kind).incomplete;
    if (before.length === 0 || isBeingInstalled(folder, kind)) return [];
    const stillIncomplete = listStems(folder, kind).incomplete.filter((stem) => before.includes(stem));
    return stillIncomplete.flatMap((stem) => this.setAsidePack(stem, kind, 'one of its two files is missing') ?? []);
  }

  /** Renames a damaged pack out of the way, and returns the stem of the new pack that holds its rescued entries. */
  setAsidePack(stem: string, kind: PackKind, problem: string): string | undefined {
    const [pack, index] = [stem + kind.packSuffix, stem + kind.indexSuffix];
    const lastUsedMs = describePack(stem, kind)?.lastUsedMs;
    let outcome = 'nothing could be rescued';
    let rescued: RescueResult | undefined;
    try {
      // Of several processes that find the same damage, only one succeeds here.
      const movedPack = moveAside(pack);
      if (!moveAside(index) && !movedPack) return undefined;
      const aside = [pack + CORRUPT_SUFFIX, index + CORRUPT_SUFFIX] as const;
      if (movedPack) rescued = kind.name === 'data' ? rescueData(this.cache, ...aside) : rescueHistory(...aside);
      if (rescued?.stem)
        outcome = `${rescued.count} ${kind.name === 'data' ? 'revisions' : "files' histories"} were rescued`;
    } catch (error) {
      if (!isSystemError(error) && !isShoalError(error, 'io')) throw error;
      outcome = `it could not be mended: ${describeError(error)}`;
    }
    if (rescued?.stem && lastUsedMs !== undefined) markUsed(rescued.stem, kind, lastUsedMs);
    this.report(pack, `set aside damaged pack ${basename(pack)} (${problem}); ${outcome}`);
    this.cache.refresh([stem]);
    return rescued?.stem;
  }

  setAsideBlob(file: string, problem: string): void {
    try {
      if (!moveAside(file)) return;
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
    this.report(file, `set aside damaged blob ${file} (${problem})`);
  }

  private healIfDamaged(stem: string, kind: PackKind): void {
    const contentProblem = () => (kind.name === 'data' ? findBadRevision(this.cache, { stem }) : undefined);
    const problem = ifExists(() => findFileDamage(stem, kind) ?? contentProblem());
    if (problem !== undefined) this.setAsidePack(stem, kind, problem);
  }

  private healIncompleteUnlessRepacking(kind: PackKind, incomplete: readonly string[]): void {
    for (const stem of incomplete) this.examined.add(stem);
    try {
      using lock = tryPackLock(packFolder(this.cache.location));
      if (lock) this.healIncompletePacks(kind);
    } catch (error) {
      // A cache that cannot be locked cannot be mended either.
      if (!isShoalError(error, 'io')) throw error;
    }
  }

  private report(file: string, text: string): void {
    const { warn, log } = this.options;
    this.setAsideCount++;
    warn(`warning: ${text}`);
    try {
      if (log) fs.appendFileSync(log, `corrupt ${file} during read\n`);
    } catch (error) {
      warn(`warning: cannot write to remotefilelog.validatecachelog: ${describeError(error)}`);
    }
  }
}

function moveAside(file: string): boolean {
  return ifExists(() => fs.renameSync(file, file + CORRUPT_SUFFIX) ?? true) ?? false;
}
