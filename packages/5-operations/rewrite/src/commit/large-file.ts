/** A large file outside LFS is committed straight from the working copy, without being held in memory. */
import fs from 'node:fs';
import type { StreamedContents } from '@shoal/cache';
import { type FileKey, type Node, pathToText, piecesOf, type RepoPath, ShoalError } from '@shoal/core';
import { NodeHash } from '@shoal/files';
import { type LfsObject, lfsObjectOfFile } from '@shoal/lfs';
import type { WorkingView } from '@shoal/worktree';

/** Contents that were left in the working copy, with the digest by which they are compared. */
export interface WorkingFile extends LfsObject {
  readonly file: string | Buffer;
}

export function isWorkingFile(contents: LfsObject): contents is WorkingFile {
  return 'file' in contents;
}

export async function describeWorkingFile(
  disk: WorkingView,
  path: RepoPath,
  signal: AbortSignal,
): Promise<WorkingFile> {
  const file = disk.systemPath(path);
  return { ...(await lfsObjectOfFile(file, signal)), file };
}

/** The file is read once for its node, and again as it is stored. That fails unless it has the same node then. */
export function encodeWorkingFile(
  path: RepoPath,
  { file, size }: WorkingFile,
  parents: readonly [Node, Node],
  source: FileKey | undefined,
): { node: Node; raw: StreamedContents } {
  const changed = () =>
    new ShoalError('state', `${pathToText(path)}: file changed during the commit`, { hint: 'run the command again' });
  function* hashed(): Generator<Buffer, Node> {
    const hash = new NodeHash(parents, source);
    const fd = fs.openSync(file, 'r');
    try {
      if (fs.fstatSync(fd).size !== size) throw changed();
      for (const piece of piecesOf({ file: fd, offset: 0, length: size })) {
        hash.add(piece);
        yield piece;
      }
    } finally {
      fs.closeSync(fd);
    }
    return hash.finish();
  }
  const firstRead = hashed();
  let step = firstRead.next();
  while (!step.done) step = firstRead.next();
  const node = step.value;
  function* read(): Generator<Buffer> {
    if ((yield* hashed()) !== node) throw changed();
  }
  return { node, raw: { flags: 0, size, read } };
}
