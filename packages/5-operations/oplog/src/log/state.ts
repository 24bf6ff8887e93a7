/** What the repository was like after the last recorded command. What differs from it at the next one happened outside. */
import type { Node } from '@shoal/core';
import type { NodeAndPhase, Position, StateFile } from './entry.ts';

export interface StoreState {
  /** Changes whenever the changelog does. */
  readonly version: string;
  readonly phaseRoots: string;
  /** The newest changesets that are not public. */
  readonly drafts: readonly NodeAndPhase[];
  /**
   * The newest changeset that is not among them. A strip keeps the order of what stays, so a changeset is new if it comes
   * after this one and is not in `drafts`.
   */
  readonly anchor: Node;
  /** How many changesets before the anchor are not in `drafts`. It falls if one of those is stripped. */
  readonly unlisted: number;
  readonly markers: { readonly size: number; readonly tailHash: string };
  readonly bookmarks: readonly (readonly [string, Node])[];
  readonly bookmarksElsewhere: readonly (readonly [string, Node])[];
}

export interface WorkingState {
  readonly position: Position;
  /** By their paths from `.hg`. A file whose `version` is unchanged need not be read again. */
  readonly stateFiles: readonly (readonly [string, StateFile & { readonly version: string }])[];
}

export interface State {
  readonly store?: StoreState | undefined;
  readonly working?: WorkingState | undefined;
}

/** It lets a command add an entry without listing the others. */
export interface Summary extends State {
  readonly nextId: number;
  readonly bytes: number;
  readonly oldestMs: number;
}
