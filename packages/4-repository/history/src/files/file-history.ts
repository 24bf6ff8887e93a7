import { type Context, describeKey, type FileKey, fileKeyId, ShoalError } from '@shoal/core';
import { fetchUnreadable } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { type FileParentsReader, fileParentsReader } from './file-parents.ts';

export interface FileRevision extends FileKey {
  /** A copy's source comes first. */
  readonly parents: readonly FileRevision[];
}

/**
 * For each of `files`, all its ancestors, parents before children, and then the revision itself. A file is cached with
 * its whole history, so this fetches only where the cache has lost a part of that.
 */
export async function fileHistories(
  repo: Repo,
  files: readonly FileKey[],
  followCopies: boolean,
  context: Context,
): Promise<FileRevision[][]> {
  for (const fetched = new Set<string>(); ; ) {
    const gaps = new Map<string, FileKey>();
    const histories = files.map((file) => walk(file, fileParentsReader(repo), followCopies, gaps));
    if (gaps.size === 0) return histories;
    for (const [id, key] of gaps) {
      if (fetched.has(id)) throw new ShoalError('corrupt', `the history of ${describeKey(key)} is missing`);
      fetched.add(id);
    }
    await fetchUnreadable(repo, [...gaps.values()], context);
  }
}

function walk(
  head: FileKey,
  parentsOf: FileParentsReader,
  followCopies: boolean,
  gaps: Map<string, FileKey>,
): FileRevision[] {
  const done = new Map<string, FileRevision>();
  const entered = new Map<string, readonly FileKey[]>();
  const stack = [head];
  for (let key = stack.pop(); key; key = stack.pop()) {
    const { path, node } = key;
    const id = fileKeyId(key);
    if (done.has(id)) continue;
    const parents = entered.get(id);
    if (parents) {
      done.set(id, { path, node, parents: parents.flatMap((parent) => done.get(fileKeyId(parent)) ?? []) });
      continue;
    }
    const all = parentsOf(key);
    if (!all) gaps.set(id, key);
    const followed = all?.filter((parent) => followCopies || parent.path === path) ?? [];
    entered.set(id, followed);
    stack.push(key, ...followed);
  }
  return [...done.values()];
}
