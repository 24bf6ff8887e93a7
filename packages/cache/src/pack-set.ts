import { isShoalError, isSystemError, type ShoalError } from '@shoal/core';
import type { OpenPack, PackKind } from '@shoal/pack';
import { listStems } from './folder.ts';

/** The packs of one kind in a folder that others change at any time. A pack that vanished or rotted is just a miss. */
export class PackSet<Pack extends OpenPack> implements Disposable {
  /** The packs that lacked one of their two files at the last look. */
  halves: readonly string[] = [];
  /** The last to answer comes first: files that are read together were mostly fetched together. */
  private packs: Pack[] = [];

  constructor(
    private readonly folders: readonly string[],
    readonly kind: PackKind,
    private readonly openPack: (stem: string) => Pack,
    private readonly onDamage: (stem: string, error: ShoalError) => void,
  ) {}

  get count(): number {
    return this.packs.length;
  }

  /** The first answer that `ask` gets from any pack. */
  first<Answer>(ask: (pack: Pack) => Answer | undefined): Answer | undefined {
    const { packs } = this;
    for (let i = 0, pack = packs[0]; pack; pack = packs[++i]) {
      const answer = this.tolerating(pack, ask);
      if (answer === undefined) continue;
      // A new array, since `ask` may be searching this set from within another search.
      if (this.packs[0] !== pack) this.packs = [pack, ...this.packs.filter((other) => other !== pack)];
      return answer;
    }
    return undefined;
  }

  /** The answers of all packs that have one. */
  all<Answer>(ask: (pack: Pack) => Answer | undefined): Answer[] {
    return this.packs.flatMap((pack) => this.tolerating(pack, ask) ?? []);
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
    this.packs = [...opened, ...packs];
    this.halves = lists.flatMap(({ halves }) => halves);
  }

  [Symbol.dispose](): void {
    for (const pack of this.packs.splice(0)) pack[Symbol.dispose]();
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
