import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, isShoalError, isSystemError, type ShoalError } from '@shoal/core';
import type { OpenPack, PackKind } from '@shoal/pack';

/** The paths, without a suffix, of the packs of one kind that have both their files. */
export function listPacks(folder: string, { packSuffix, indexSuffix }: PackKind): string[] {
  const names = new Set(ifExists(() => fs.readdirSync(folder)));
  return [...names]
    .filter((name) => name.endsWith(packSuffix))
    .map((name) => name.slice(0, -packSuffix.length))
    .filter((stem) => names.has(stem + indexSuffix))
    .map((stem) => join(folder, stem));
}

/** The packs of one kind in a folder that others change at any time. A pack that vanished or rotted is just a miss. */
export class PackSet<Pack extends OpenPack> implements Disposable {
  /** The last to answer comes first: files that are read together were mostly fetched together. */
  private packs: Pack[] | undefined;

  constructor(
    private readonly folder: string,
    private readonly kind: PackKind,
    private readonly openPack: (stem: string) => Pack,
    private readonly onDamage: (stem: string, error: ShoalError) => void,
  ) {}

  /** The first answer that `ask` gets from any pack. */
  first<Answer>(ask: (pack: Pack) => Answer | undefined): Answer | undefined {
    const packs = this.packs ?? this.refresh();
    for (let i = 0, pack = packs[0]; pack; pack = packs[++i]) {
      let answer: Answer | undefined;
      try {
        answer = ask(pack);
      } catch (error) {
        this.tolerate(pack.stem, error);
      }
      if (answer === undefined) continue;
      // `ask` may have searched this set itself, and so have moved the pack.
      if (packs[0] !== pack) packs.unshift(...packs.splice(packs.indexOf(pack), 1));
      return answer;
    }
    return undefined;
  }

  /** Notices packs that came or went. One named in `replaced` is opened anew: it may have overwritten a damaged twin. */
  refresh(replaced: readonly string[] = []): Pack[] {
    const unopened = new Set(listPacks(this.folder, this.kind));
    const packs: Pack[] = [];
    for (const pack of this.packs ?? []) {
      if (!replaced.includes(pack.stem) && unopened.delete(pack.stem)) packs.push(pack);
      else pack[Symbol.dispose]();
    }
    for (const stem of unopened) {
      try {
        packs.unshift(this.openPack(stem));
      } catch (error) {
        this.tolerate(stem, error);
      }
    }
    this.packs = packs;
    return packs;
  }

  [Symbol.dispose](): void {
    for (const pack of this.packs ?? []) pack[Symbol.dispose]();
    this.packs = undefined;
  }

  private tolerate(stem: string, error: unknown): void {
    if (isShoalError(error, 'corrupt')) this.onDamage(stem, error);
    else if (!isSystemError(error, 'ENOENT', 'ESTALE', 'EACCES')) throw error;
  }
}
