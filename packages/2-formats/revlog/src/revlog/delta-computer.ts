import { NULL_REV, type Rev, toRev } from '@shoal/core';
import { makeDelta } from '@shoal/delta';
import { compressChunk } from '../format/chunk.ts';
import type { RevlogIndex } from '../format/revlog-index.ts';
import { DeltaChains } from './chains.ts';
import type { RevlogFormat } from './shared-revlog-state.ts';

/** The next revision's stored data, and the base field of its entry. */
export interface StoredChunk {
  readonly chunk: Buffer;
  readonly base: Rev;
}

/** Chooses how the next revision of a revlog is stored. */
export class DeltaComputer {
  private readonly chains: DeltaChains;

  constructor(
    private readonly entries: RevlogIndex,
    private readonly format: RevlogFormat,
    private readonly usesDeltas: boolean,
    private readonly storedText: (rev: Rev) => Buffer,
  ) {
    this.chains = new DeltaChains(entries, format.sparse);
  }

  best(text: Buffer, p1: Rev): StoredChunk {
    const base = this.entries.generalDelta ? p1 : toRev(this.entries.count - 1);
    return this.against(base, text) ?? this.intermediateSnapshot(base, text) ?? this.whole(text);
  }

  whole(text: Buffer): StoredChunk {
    return { chunk: compressChunk(text, this.format.compression), base: toRev(this.entries.count) };
  }

  /** `undefined` if a delta against `base` is not allowed. `delta` is called only if one might be. */
  delta(base: Rev, textSize: number, delta: () => Buffer, leeway = 0): StoredChunk | undefined {
    const { entries, chains } = this;
    if (!this.usesDeltas || base === NULL_REV || entries.flags(base) !== 0) return undefined;
    if (!entries.generalDelta && base !== entries.count - 1) return undefined;
    if (!chains.allowsDelta(base, 0, textSize, leeway)) return undefined;
    const chunk = compressChunk(delta(), this.format.compression);
    if (!chains.allowsDelta(base, chunk.length, textSize, leeway)) return undefined;
    return { chunk, base: entries.generalDelta ? base : chains.of(base).root };
  }

  private against(base: Rev, text: Buffer): StoredChunk | undefined {
    return this.delta(base, text.length, () => makeDelta(this.storedText(base), text));
  }

  /**
   * Starts a new chain when the one that ends in `base` is full, with a delta against that chain's root instead of a
   * full text.
   */
  private intermediateSnapshot(base: Rev, text: Buffer): StoredChunk | undefined {
    if (!this.format.sparse || base === NULL_REV) return undefined;
    const { root } = this.chains.of(base);
    const snapshot = root === base ? undefined : this.against(root, text);
    return snapshot && snapshot.chunk.length <= this.entries.storedLength(root) / 2 ? snapshot : undefined;
  }
}
