import fs from 'node:fs';
import { type CacheHandle, type FileCache, threadCache } from '@shoal/cache';
import {
  type FileKey,
  ignoringError,
  ignoringIoErrors,
  type Node,
  NULL_NODE,
  pathOnDisk,
  piecesOf,
  type Task,
} from '@shoal/core';
import { diskWorkingCopy, type FileStamp, type FileWrite, ReflinkFolder } from '@shoal/worktree';
import { NodeHash } from '../lfs/stream.ts';

/** What a revision's node hashes besides its contents. */
export interface Lineage {
  readonly parents: readonly [Node, Node];
  readonly source?: FileKey | undefined;
}

export interface ReflinkedFile extends FileKey, FileWrite {
  /** Only for a revision in a filelog. That of any other comes from the cache. */
  readonly lineage?: Lineage;
}

export interface ReflinkInput {
  readonly root: string;
  /** The root of the other working copy. */
  readonly source: string;
  /** A name for a temporary folder. */
  readonly folder: string;
  readonly handle: CacheHandle;
  readonly files: readonly ReflinkedFile[];
}

/** Makes working files as reflinks. One that is not made, for whatever reason, gets no stamp and leaves no trace. */
export const REFLINK_FILES: Task<ReflinkInput, (FileStamp | undefined)[]> = {
  name: 'reflink-files',
  run({ root, source, folder, handle, files }) {
    const cache = threadCache(handle);
    const known = files.flatMap((file) => {
      const lineage = lineageOf(cache, file);
      return lineage ? { file, lineage } : [];
    });
    const stamps = new Map<ReflinkedFile, FileStamp | undefined>();
    ignoringIoErrors(() => {
      using reflinks = new ReflinkFolder(folder);
      const copies = reflinks.addChecked(
        known.map(({ file: { path, node, flag }, lineage }) => ({
          file: pathOnDisk(source, path),
          flag,
          isRight: (fd) => hashesToNode(fd, node, lineage),
        })),
      );
      for (const [index, { file }] of known.entries()) {
        const copy = copies[index];
        if (copy !== undefined) stamps.set(file, diskWorkingCopy(root).moveIntoPlace(file, copy));
      }
    });
    return files.map((file) => stamps.get(file));
  },
};

/** `undefined` for a revision that the cache lacks, so that it is still fetched, and for a pointer or a tombstone. */
export function lineageOf(cache: FileCache, file: ReflinkedFile): Lineage | undefined {
  if (file.lineage) return file.lineage;
  const entry = cache.has(file) && cache.peekFlags(file) === 0 ? cache.historyEntry(file) : undefined;
  if (!entry?.copyFrom) return entry && { parents: [entry.p1, entry.p2] };
  return { parents: [NULL_NODE, entry.p2], source: { path: entry.copyFrom, node: entry.p1 } };
}

/** A file that shrinks while it is read does not. */
export function hashesToNode(fd: number, node: Node, { parents, source }: Lineage): boolean {
  const hash = () => {
    const nodeHash = new NodeHash(parents, source);
    for (const piece of piecesOf({ file: fd, offset: 0, length: fs.fstatSync(fd).size })) nodeHash.add(piece);
    return nodeHash.finish();
  };
  return ignoringError('corrupt', hash) === node;
}
