/** The work that is done for each file of a big fetch or checkout, in a form that worker threads can take. */

import { type CacheHandle, checkGroup, checkRecord, encodeFetched, encodeTeamBlob, threadCache } from '@shoal/cache';
import {
  asBuffer,
  concatTransferable,
  type FileKey,
  fileContents,
  freeTransferable,
  isShoalError,
  LFS_FLAG,
  type Node,
  type PlainError,
  type Task,
  toPlainError,
} from '@shoal/core';
import { parsePointer } from '@shoal/lfs';
import type { HistoryEntry } from '@shoal/pack';
import { diskWorkingCopy, type FileStamp, type FileWrite } from '@shoal/worktree';

export interface CheckoutFile extends FileKey, FileWrite {}

/** For each thread, one batch is running and one is being sent. The others last while the main thread finishes a pack. */
export const BATCHES_FOR_EACH_THREAD = 5;

const ENCODERS = { blob: encodeFetched, record: checkRecord, team: encodeTeamBlob };

/** The encoding of a fetched revision: a server's blob, record or group, or a team cache's blob. */
export type FetchedForm = keyof typeof ENCODERS | 'group';

export interface UnpackInput {
  readonly root: string;
  /** The blobs of `files`, concatenated. The buffer is transferred to the task, which frees it. */
  readonly blobs: Uint8Array;
  readonly files: readonly {
    readonly key: FileKey;
    /** The further revisions of a group. */
    readonly others: readonly Node[];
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
  /** Revisions that a group left out, and all those of a group that is not sound. */
  readonly omitted: readonly FileKey[];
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
    const omitted: FileKey[] = [];
    const unpackGroup = ({ path, node }: FileKey, others: readonly Node[], bytes: Buffer): undefined => {
      let left: readonly Node[] = [node, ...others];
      try {
        const group = checkGroup(path, left, bytes);
        for (const revision of group.flagged)
          if (revision.raw.flags === LFS_FLAG) parsePointer(revision.raw.bytes, revision);
        dataEntries.push(group.dataEntries);
        historySections.push(...group.historySections);
        left = group.omitted;
      } catch (error) {
        if (!isShoalError(error, 'corrupt', 'unsupported')) throw error;
      }
      omitted.push(...left.map((other) => ({ path, node: other })));
    };
    let end = 0;
    const unpack = ({ key, others, form, size, history, placement }: UnpackInput['files'][number]) => {
      end += size;
      const blob = asBuffer(blobs.subarray(end - size, end));
      if (form === 'group') return unpackGroup(key, others, blob);
      try {
        const revision = ENCODERS[form](key, blob, history);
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
    return { ...encoded, stamps, rejected, omitted };
  },
  transferList: ({ dataEntries, historySections }) => [dataEntries, historySections],
};

export interface WriteCachedInput {
  readonly root: string;
  readonly handle: CacheHandle;
  readonly files: readonly CheckoutFile[];
}

/** Writes files from the cache. One that turns out to be missing, damaged, large or flagged gets no stamp. */
export const WRITE_CACHED: Task<WriteCachedInput, (FileStamp | undefined)[]> = {
  name: 'write-cached',
  run({ root, handle, files }) {
    const cache = threadCache(handle);
    return files.map((file) => {
      const text = cache.readUnlessLarge(file);
      return text && diskWorkingCopy(root).write(file, fileContents(text));
    });
  },
};
