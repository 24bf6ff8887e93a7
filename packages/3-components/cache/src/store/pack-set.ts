import { isShoalError, isSystemError, type ShoalError } from '@shoal/core';
import type { OpenPack, PackKind } from '@shoal/pack';
import { listStems } from '../layout/pack-folder.ts';
import { PackDirectory } from './pack-lookup.ts';

/** With fewer packs, asking each is as quick as a directory. */
const FEWEST_FOR_DIRECTORY = 8;
/** Listing this many keys costs about as much as asking one pack in vain. */
const KEYS_PER_PROBE = 4;
/** The directory takes eight bytes for each, on every thread. */
const MOST_DIRECTORY_KEYS = 4 << 20;

/** The packs of one kind in a folder that others change at any time. A pack that vanished or rotted is just a miss. */
export class PackSet<Pack extends OpenPack> implements Disposable {
  /** The packs that lacked one of their two files at the last look. */
  halves: readonly string[] = [];
  /** The last to answer comes first: files that are read together were mostly fetched together. */
  private packs: Pack[] = [];
  private directory: PackDirectory<Pack> | undefined;
  /** How many more packs may be asked before a directory is worth making. */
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
      if (!this.directory && this.packs[0] !== pack)
        this.packs = [pack, ...this.packs.filter((other) => other !== pack)];
      return answer;
    }
    return undefined;
  }

  /** As `first`, for the answers of all packs that have one. */
  all<Answer>(key: Buffer, ask: (pack: Pack) => Answer | undefined): Answer[] {
    const packs = this.candidates(key);
    this.probesLeft -= packs.length;
    return packs.flatMap((pack) => this.tolerating(pack, ask) ?? []);
  }

  /** Notices packs that came or went. One named in `replaced` is opened anew: it may have overwritten a damaged twin. */
  refresh(replaced: readonly string[]): void {
    const lists = this.folders.map((folder) => listStems(folder, this.kind));
    const unopened = new Set(lists.flatMap(({ whole }) => whole));
    const packs: Pack[] = [];
    for (const pack of this.packs) {
      if (!replaced.includes(pack.stem) && unopened.delete(pack.stem)) packs.push(pack);
      else pack[Symbol.dispose]();
    }
    const opened = [...unopened].flatMap((stem) => this.tolerating({ stem }, () => this.openPack(stem)) ?? []);
    const isChanged = opened.length > 0 || packs.length < this.packs.length;
    this.packs = [...opened, ...packs];
    if (isChanged) this.dropDirectory();
    this.halves = lists.flatMap(({ halves }) => halves);
  }

  [Symbol.dispose](): void {
    for (const pack of this.packs.splice(0)) pack[Symbol.dispose]();
    this.dropDirectory();
  }

  private candidates(key: Buffer): readonly Pack[] {
    if (this.probesLeft <= 0)
      this.directory ??= new PackDirectory(this.packs, (pack) => this.tolerating(pack, () => pack.keyPrefixes()));
    return this.directory?.candidates(key) ?? this.packs;
  }

  private dropDirectory(): void {
    const keys = this.packs.reduce((sum, { count }) => sum + count, 0);
    const isUseful = this.packs.length >= FEWEST_FOR_DIRECTORY && keys <= MOST_DIRECTORY_KEYS;
    this.directory = undefined;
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
      else if (!isSystemError(error, 'ENOENT', 'ESTALE', 'EACCES')) throw error;
      return undefined;
    }
  }
}
