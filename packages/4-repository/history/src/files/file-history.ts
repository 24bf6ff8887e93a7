import { type Context, describeKey, type FileKey, fileKeyId, type Rev, ShoalError } from '@shoal/core';
import { fetchUnreadable } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { type FileLinkReader, fileLinkReader } from './file-links.ts';

export interface FileRevision extends FileKey {
  /** A copy's source comes first. */
  readonly parents: readonly FileRevision[];
  /** The linked changeset, if the clone has it. It need not be an ancestor of the changeset being examined. */
  readonly link: Rev | undefined;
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
    const histories = files.map((file) => walk(file, fileLinkReader(repo), followCopies, gaps));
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
  linksOf: FileLinkReader,
  followCopies: boolean,
  gaps: Map<string, FileKey>,
): FileRevision[] {
  const done = new Map<string, FileRevision>();
  const entered = new Set<string>();
  const stack = [head];
  for (let key = stack.pop(); key; key = stack.pop()) {
    const { path, node } = key;
    const id = fileKeyId(key);
    if (done.has(id)) continue;
    const links = linksOf(key);
    if (!links) gaps.set(id, key);
    const parents = links?.parents.filter((parent) => followCopies || parent.path === path) ?? [];
    if (entered.has(id)) {
      done.set(id, {
        path,
        node,
        link: links?.link(),
        parents: parents.flatMap((parent) => done.get(fileKeyId(parent)) ?? []),
      });
    } else {
      entered.add(id);
      stack.push(key, ...parents);
    }
  }
  return [...done.values()];
}
