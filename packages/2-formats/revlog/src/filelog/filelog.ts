import type { RawText, RepoPath, Rev } from '@shoal/core';
import type { Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';

/** The revisions of one file, wherever they are stored. A revlog is one, and describes each member. */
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
  /** Puts `tombstone` in the place of a revision, and leaves no byte of its text in the store. */
  censor(transaction: Transaction, rev: Rev, tombstone: RawText['bytes']): void;
}

/** Where a store keeps its filelogs. The store calls the members that follow its transactions. */
export interface FileStorage extends Disposable {
  /** Whether its filelogs are files that a stream clone can copy. */
  readonly isStreamable: boolean;
  filelog(path: RepoPath): Filelog;
  /** Makes what was added durable and visible to other processes. The changelog has yet to refer to it. */
  flush(): void;
  /** Drops what was added since the last `flush`. */
  discard(): void;
  /** Drops the revisions of changesets that are gone, and all after them. A revlog's journal has done that already. */
  trim(changesetCount: () => number): void;
}
