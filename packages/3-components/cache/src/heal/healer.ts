import fs from 'node:fs';
import { basename, join } from 'node:path';
import { describeError, ifExists, isShoalError, isSystemError, tryLock } from '@shoal/core';
import { findFileDamage, PACK_KINDS, type PackKind } from '@shoal/pack';
import { packFolder } from '../layout/location.ts';
import {
  CORRUPT_SUFFIX,
  describePack,
  isBeingInstalled,
  listStems,
  markUsed,
  REPACK_LOCK,
} from '../layout/pack-folder.ts';
import type { FileCache } from '../store/file-cache.ts';
import { findBadRevision } from '../verify/packs.ts';
import { type Rescued, rescueData, rescueHistory } from './rescue.ts';

export interface HealOptions {
  readonly warn: (text: string) => void;
  /** A file that gets a line for each damaged file. */
  readonly log: string | undefined;
}

/** Takes damaged files out of a cache, with one warning each, and keeps what is sound in them. */
export class Healer {
  /** How many packs and blobs it has set aside. */
  found = 0;
  /** Each is examined once, even where nothing can be done about it. */
  private readonly examined = new Set<string>();

  constructor(
    private readonly cache: FileCache,
    private readonly options: HealOptions,
  ) {}

  /** Examines what the cache's reader has stumbled over. Returns whether the cache changed. */
  healSuspects(): boolean {
    const before = this.found;
    for (const kind of [...PACK_KINDS, 'blob'] as const) {
      for (const [path, suspect] of [...this.cache.suspects]) {
        if (suspect.kind !== kind || this.examined.has(path)) continue;
        this.examined.add(path);
        if (kind === 'blob') this.setAsideBlob(path, suspect.problem);
        else this.healIfDamaged(path, kind);
      }
      const { halves = [] } = kind === 'blob' ? {} : this.cache[kind.name];
      if (kind !== 'blob' && halves.some((stem) => !this.examined.has(stem)))
        this.healHalvesUnlessRepacking(kind, halves);
    }
    return this.found > before;
  }

  /** The caller holds the repack lock, so no pack is halfway through its removal. */
  healHalves(kind: PackKind): string[] {
    const folder = packFolder(this.cache.location);
    const before = listStems(folder, kind).halves;
    if (before.length === 0 || isBeingInstalled(folder, kind)) return [];
    const stillHalves = listStems(folder, kind).halves.filter((stem) => before.includes(stem));
    return stillHalves.flatMap((stem) => this.setAsidePack(stem, kind, 'one of its two files is missing') ?? []);
  }

  /** Returns the pack that holds what was rescued. */
  setAsidePack(stem: string, kind: PackKind, problem: string): string | undefined {
    const [pack, index] = [stem + kind.packSuffix, stem + kind.indexSuffix];
    const lastUsedMs = describePack(stem, kind)?.lastUsedMs;
    let outcome = 'nothing could be rescued';
    let rescued: Rescued | undefined;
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

  private healHalvesUnlessRepacking(kind: PackKind, halves: readonly string[]): void {
    for (const stem of halves) this.examined.add(stem);
    try {
      using lock = tryLock(join(packFolder(this.cache.location), REPACK_LOCK), 'the cache');
      if (lock) this.healHalves(kind);
    } catch (error) {
      // A cache that cannot be locked cannot be mended either.
      if (!isShoalError(error, 'io')) throw error;
    }
  }

  private report(file: string, text: string): void {
    const { warn, log } = this.options;
    this.found++;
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
