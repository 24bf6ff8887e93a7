import type { RawText, RepoPath, Rev } from '@shoal/core';
import type { Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';

/** The revisions of one file, in a revlog or in SQLite. `Revlog` documents the members. */
export interface Filelog
  extends Pick<
    Revlog,
    | 'length'
    | 'node'
    | 'find'
    | 'has'
    | 'rev'
    | 'parents'
    | 'parentNodes'
    | 'linkRev'
    | 'flags'
    | 'raw'
    | 'storedDelta'
    | 'deltaFrom'
    | 'addRaw'
    | 'addDelta'
    | 'firstLinkedFrom'
    | 'sizesBefore'
  > {
  /** SQLite storage has none, and reads every text whole. */
  readonly openLarge?: Revlog['openLarge'];
  /** Replaces a revision's text with `tombstone`, and leaves no byte of the text in the store. */
  censor(transaction: Transaction, rev: Rev, tombstone: RawText['bytes']): void;
}

/** Where a store keeps its filelogs. The store calls `flush`, `discard` and `trim` in step with its transactions. */
export interface FileStorage extends Disposable {
  /** Whether its filelogs are files that a stream clone can copy. */
  readonly isStreamable: boolean;
  filelog(path: RepoPath): Filelog;
  /** Makes added revisions durable and visible to other processes. This happens before the changelog refers to them. */
  flush(): void;
  /** Drops what was added since the last `flush`. */
  discard(): void;
  /**
   * Drops the revisions that link to stripped changesets, and all later revisions of those files. For revlogs, the
   * journal has already done that.
   */
  trim(changesetCount: () => number): void;
}
