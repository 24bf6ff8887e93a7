import type { Node, Rev } from '@shoal/core';

export interface RevisionLinks {
  readonly p1: Node;
  readonly p2: Node;
  /** The changeset that introduces the revision. */
  readonly linkRev: Rev;
}

export interface NewRevision extends RevisionLinks {
  readonly text: Buffer;
  /** The delta from `p1` to `text`, if the caller has it. */
  readonly delta?: Buffer;
}

export interface ReceivedRevision extends RevisionLinks {
  readonly node: Node;
  /** The revision that `delta` applies to. The null node stands for the empty text. */
  readonly base: Node;
  readonly delta: Buffer;
  readonly flags: number;
  /** It comes from a bundle file, such as a shelf, and so continues a chain as a commit would. */
  readonly isRestored?: boolean;
}

export interface StoredDelta {
  readonly base: Rev;
  readonly delta: Buffer;
}

/** A text that is read in pieces. The caller must check them against the node. */
export interface LargeRevision {
  /** Whether it was stored as it is, because compressing it saved nothing. */
  readonly isIncompressible: boolean;
  readonly read: () => Iterable<Buffer>;
}
