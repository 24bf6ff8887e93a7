import { isShoalError, type ShoalError } from '@shoal/core';
import type { OpenPack, PackKind } from '@shoal/pack';
import { listStems } from '../layout/pack-folder.ts';
import { isUnreachable } from '../layout/reachable.ts';
import { PackLookupTable } from './pack-lookup.ts';

/** With fewer packs, searching each one is as quick as a look-up table. */
const MIN_PACKS_FOR_TABLE = 8;
/** Adding this many keys to the look-up table costs about as much as one failed search of a pack. */
const KEYS_PER_PROBE = 4;
/** The look-up table takes eight bytes for each key, on every thread. */
const MAX_TABLE_KEYS = 4 << 20;

/**
 * The packs of one kind in folders that other processes may change at any time. A vanished or corrupt pack is just a
 * miss.
 */
export class PackSet<Pack extends OpenPack> implements Disposable {
  /** The stems of the packs that lacked one of their two files at the last refresh. */
  incomplete: readonly string[] = [];
  /** The pack that answered last comes first, because files that are read together were mostly fetched together. */
  private packs: Pack[] = [];
  private lookupTable: PackLookupTable<Pack> | undefined;
  /** How many more pack searches it takes before building a look-up table pays off. */
  private probesLeft = Infinity;

  constructor(
    private readonly folders: readonly string[],
    readonly kind: PackKind,
    private readonly openPack: (stem: string) => Pack,
    private readonly onDamage: (stem: string, error: ShoalError) => void,
  ) {}

  get count(): number {
    return this.packs.length;
  }

  /** The first answer that `ask` gets from a pack. Packs whose index lacks `key` may not be asked. */
  first<Answer>(key: Buffer, ask: (pack: Pack) => Answer | undefined): Answer | undefined {
    for (const pack of this.candidates(key)) {
      const answer = this.tolerating(pack, ask);
      this.probesLeft--;
      if (answer === undefined) continue;
      // A new array, since `ask` may be searching this set from within another search.
      if (!this.lookupTable && this.packs[0] !== pack)
        this.packs = [pack, ...this.packs.filter((other) => other !== pack)];
      return answer;
    }
    return undefined;
  }

  /** The answer of one pack, unless it has left the set. */
  ask<Answer>(pack: Pack, ask: (pack: Pack) => Answer | undefined): Answer | undefined {
    return this.packs.includes(pack) ? this.tolerating(pack, ask) : undefined;
  }

  /** As `first`, for the answers of all packs that have one. */
  all<Answer>(key: Buffer, ask: (pack: Pack) => Answer | undefined): Answer[] {
    const packs = this.candidates(key);
    this.probesLeft -= packs.length;
    return packs.flatMap((pack) => this.tolerating(pack, ask) ?? []);
  }

  /**
   * Notices added and removed packs. A pack in `replaced` is reopened, because it may have overwritten a damaged pack
   * of the same name.
   */
  refresh(replaced: readonly string[]): void {
    const lists = this.folders.map((folder) => listStems(folder, this.kind));
    const unopened = new Set(lists.flatMap(({ complete }) => complete));
    const packs: Pack[] = [];
    for (const pack of this.packs) {
      if (!replaced.includes(pack.stem) && unopened.delete(pack.stem)) packs.push(pack);
      else pack[Symbol.dispose]();
    }
    const opened = [...unopened].flatMap((stem) => this.tolerating({ stem }, () => this.openPack(stem)) ?? []);
    const isChanged = opened.length > 0 || packs.length < this.packs.length;
    this.packs = [...opened, ...packs];
    if (isChanged) this.dropLookupTable();
    this.incomplete = lists.flatMap(({ incomplete }) => incomplete);
  }

  [Symbol.dispose](): void {
    for (const pack of this.packs.splice(0)) pack[Symbol.dispose]();
    this.dropLookupTable();
  }

  private candidates(key: Buffer): readonly Pack[] {
    if (this.probesLeft <= 0)
      this.lookupTable ??= new PackLookupTable(this.packs, (pack) => this.tolerating(pack, () => pack.keyPrefixes()));
    return this.lookupTable?.candidates(key) ?? this.packs;
  }

  private dropLookupTable(): void {
    const keys = this.packs.reduce((sum, { count }) => sum + count, 0);
    const isUseful = this.packs.length >= MIN_PACKS_FOR_TABLE && keys <= MAX_TABLE_KEYS;
    this.lookupTable = undefined;
    this.probesLeft = isUseful ? keys / KEYS_PER_PROBE : Infinity;
  }

  private tolerating<Subject extends { readonly stem: string }, Answer>(
    subject: Subject,
    ask: (subject: Subject) => Answer,
  ): Answer | undefined {
    try {
      return ask(subject);
    } catch (error) {
      if (isShoalError(error, 'corrupt')) this.onDamage(subject.stem, error);
      else if (!isUnreachable(error)) throw error;
      return undefined;
    }
  }
}
