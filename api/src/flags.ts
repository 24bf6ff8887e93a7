import { CENSORED_FLAG, checkFlagRegistration, type FileKey, LFS_FLAG, pathToText, type RepoPath } from '@shoal/core';
import { processors } from './internal/session.ts';

export interface ProcessedText {
  readonly bytes: Buffer;
  /** Whether the revision's node is the hash of these bytes, and so is to be checked against them. */
  readonly isHashed: boolean;
}

/** Converts between a file's text and what is stored for it. The text includes hg's copy header, if it has one. */
export interface FlagProcessor {
  read(stored: Buffer, file: { readonly path: string; readonly node: string }): ProcessedText;
  write(text: Buffer, file: { readonly path: string; readonly node: string }): ProcessedText;
  /** Whether the node is the hash of the stored bytes. It may throw if they are malformed. */
  checkRaw(stored: Buffer, file: { readonly path: string; readonly node: string }): boolean;
  /** Whether a commit gives the flag to a file of this size. Without it, none does. */
  claims?(path: string, size: number): boolean;
}

/**
 * Has all later calls of this process read and write revisions with `flag`. Mercurial leaves `0x1000` and `0x4000` free for it.
 * Returns a function that undoes this.
 */
export function registerFlagProcessor(flag: number, processor: FlagProcessor): () => void {
  checkFlagRegistration(flag, [CENSORED_FLAG, LFS_FLAG, ...processors.keys()]);
  const named = ({ path, node }: FileKey) => ({ path: pathToText(path), node });
  const registered = {
    read: (bytes: Buffer, key: FileKey) => processor.read(bytes, named(key)),
    write: (bytes: Buffer, key: FileKey) => processor.write(bytes, named(key)),
    checkRaw: (bytes: Buffer, key: FileKey) => processor.checkRaw(bytes, named(key)),
    claims: (path: RepoPath, size: number) => processor.claims?.(pathToText(path), size) ?? false,
  };
  processors.set(flag, registered);
  return () => {
    if (processors.get(flag) === registered) processors.delete(flag);
  };
}
