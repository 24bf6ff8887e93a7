/** The work that is done for each file of a big fetch or checkout, in a form that worker threads can take. */

import { type CacheHandle, checkRecord, encodeFetched, encodeTeamBlob, threadCache } from '@shoal/cache';
import {
  asBuffer,
  concatTransferable,
  type FileKey,
  fileContents,
  freeTransferable,
  isShoalError,
  LFS_FLAG,
  type PlainError,
  type Task,
  toPlainError,
} from '@shoal/core';
import { parsePointer } from '@shoal/lfs';
import type { HistoryEntry } from '@shoal/pack';
import { diskWorkingCopy, type FileStamp, type FileWrite } from '@shoal/worktree';

export interface CheckoutFile extends FileKey, FileWrite {}

/** For each thread, one batch is running, one is queued and one is being sent. */
export const BATCHES_FOR_EACH_THREAD = 3;

const ENCODERS = { blob: encodeFetched, record: checkRecord, team: encodeTeamBlob };

/** The encoding of a fetched revision: a server's blob or record, or a team cache's blob. */
export type FetchedForm = keyof typeof ENCODERS;

export interface UnpackInput {
  readonly root: string;
  /** The blobs of `files`, concatenated. The buffer is transferred to the task, which frees it. */
  readonly blobs: Uint8Array;
  readonly files: readonly {
    readonly key: FileKey;
    readonly form: FetchedForm;
    readonly size: number;
    /** The history entry that the cache already has for the revision. */
    readonly history: HistoryEntry | undefined;
    readonly placement: FileWrite | undefined;
  }[];
}

export interface UnpackOutput {
  readonly dataEntries: Uint8Array;
  readonly historySections: Uint8Array;
  /** The stamp of each written file, at its position in the input. A file with flags is never written here. */
  readonly stamps: readonly (FileStamp | undefined)[];
  /** Blobs that were neither written nor packed. */
  readonly rejected: readonly RejectedBlob[];
}

export interface RejectedBlob {
  readonly key: FileKey;
  readonly error: PlainError;
}

/** Inflates and verifies fetched blobs, writes those that have a place in the working copy, and encodes pack entries. */
export const UNPACK: Task<UnpackInput, UnpackOutput> = {
  name: 'unpack',
  run({ root, blobs, files }) {
    const dataEntries: Buffer[] = [];
    const historySections: Buffer[] = [];
    const rejected: RejectedBlob[] = [];
    let end = 0;
    const unpack = ({ key, form, size, history, placement }: UnpackInput['files'][number]) => {
      end += size;
      try {
        const revision = ENCODERS[form](key, asBuffer(blobs.subarray(end - size, end)), history);
        const { flags, bytes } = revision.raw;
        if (flags === LFS_FLAG) parsePointer(bytes, key);
        dataEntries.push(revision.dataEntry);
        historySections.push(...revision.historySections);
        return placement && flags === 0 ? diskWorkingCopy(root).write(placement, fileContents(bytes)) : undefined;
      } catch (error) {
        if (!isShoalError(error, 'corrupt', 'unsupported')) throw error;
        rejected.push({ key, error: toPlainError(error) });
        return undefined;
      }
    };
    const stamps = files.map(unpack);
    const encoded = {
      dataEntries: concatTransferable(dataEntries),
      historySections: concatTransferable(historySections),
    };
    freeTransferable(blobs);
    return { ...encoded, stamps, rejected };
  },
  transferList: ({ dataEntries, historySections }) => [dataEntries, historySections],
};

export interface WriteCachedInput {
  readonly root: string;
  readonly handle: CacheHandle;
  readonly files: readonly CheckoutFile[];
}

/** Writes files from the cache. One that turns out to be missing, damaged or flagged gets no stamp. */
export const WRITE_CACHED: Task<WriteCachedInput, (FileStamp | undefined)[]> = {
  name: 'write-cached',
  run({ root, handle, files }) {
    const cache = threadCache(handle);
    return files.map((file) => {
      const text = cache.read(file);
      return text && diskWorkingCopy(root).write(file, fileContents(text));
    });
  },
};
