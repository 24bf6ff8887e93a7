import { NULL_REV, type Rev } from '@shoal/core';
import type { RevlogIndex } from '../format/revlog-index.ts';

/** What reading a revision costs. */
export interface DeltaChainInfo {
  /** The revision at the start of the chain. */
  readonly root: Rev;
  readonly deltas: number;
  readonly storedBytes: number;
}

// These are hg's bounds, so that either tool reads the other's revlogs at the same cost.
const MAX_DELTAS = 1000;
const MAX_STORED_PER_TEXT_BYTE = 2;
const MAX_SPAN_PER_TEXT_BYTE = 4;

const MAX_REMEMBERED = 4096;

/** Measures delta chains. It caches recent results, because the next base is nearly always one delta further. */
export class DeltaChains {
  private readonly known = new Map<Rev, DeltaChainInfo>();

  constructor(
    private readonly entries: RevlogIndex,
    /** Whether readers skip the bytes between a chain's members. */
    private readonly sparse: boolean,
  ) {}

  of(rev: Rev): DeltaChainInfo {
    if (this.known.size > MAX_REMEMBERED) this.known.clear();
    const chain = this.measure(rev);
    this.known.set(rev, chain);
    return chain;
  }

  /**
   * Whether the next revision, of `textSize` bytes, may be stored as a delta of `storedLength` bytes against `base`.
   * The chain may have `leeway` more deltas than usual.
   */
  allowsDelta(base: Rev, storedLength: number, textSize: number, leeway: number): boolean {
    const { root, deltas, storedBytes } = this.of(base);
    const span = this.entries.dataSize + storedLength - this.entries.start(root);
    return (
      deltas < MAX_DELTAS + leeway &&
      storedLength <= textSize &&
      storedBytes + storedLength <= MAX_STORED_PER_TEXT_BYTE * textSize &&
      (this.sparse || span <= MAX_SPAN_PER_TEXT_BYTE * textSize)
    );
  }

  private measure(rev: Rev): DeltaChainInfo {
    let [deltas, storedBytes] = [0, 0];
    for (let at = rev; ; deltas++) {
      const rest = this.known.get(at);
      if (rest) return { root: rest.root, deltas: deltas + rest.deltas, storedBytes: storedBytes + rest.storedBytes };
      storedBytes += this.entries.storedLength(at);
      const base = this.entries.deltaBase(at);
      if (base === undefined || base === NULL_REV) return { root: at, deltas, storedBytes };
      at = base;
    }
  }
}
