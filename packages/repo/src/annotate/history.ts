import { parentKeys } from '@shoal/cache';
import {
  type Context,
  describeKey,
  type FileKey,
  fileKeyId,
  type Node,
  NULL_REV,
  type Rev,
  ShoalError,
} from '@shoal/core';
import type { HistoryEntry } from '@shoal/pack';
import { filelogSource } from '../files/contents.ts';
import { fetchFiles } from '../files/fetch.ts';
import type { Repo } from '../repo.ts';

export interface FileRevision extends FileKey {
  /** A copy's source comes first. */
  readonly parents: readonly FileRevision[];
  /** The changeset that it is linked to, if the clone has it. It need not be an ancestor of the one at hand. */
  readonly link: Rev | undefined;
}

interface Links {
  readonly parents: readonly FileKey[];
  readonly link: Rev | undefined;
}

/**
 * For each of `files`, all the revisions that it descends from, parents before children, and then itself. A cached
 * file has brought its whole history along, so this fetches only where the cache has since lost a part.
 */
export async function fileHistories(
  repo: Repo,
  files: readonly FileKey[],
  followCopies: boolean,
  context: Context,
): Promise<FileRevision[][]> {
  for (const fetched = new Set<string>(); ; ) {
    const gaps = new Map<string, FileKey>();
    const histories = files.map((file) => walk(file, linkReader(repo), followCopies, gaps));
    if (gaps.size === 0) return histories;
    for (const [id, key] of gaps) {
      if (fetched.has(id)) throw new ShoalError('corrupt', `the history of ${describeKey(key)} is missing`);
      fetched.add(id);
    }
    await fetchFiles(repo, [...gaps.values()], context);
  }
}

function walk(
  head: FileKey,
  linksOf: (key: FileKey) => Links | undefined,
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
        link: links?.link,
        parents: parents.flatMap((parent) => done.get(fileKeyId(parent)) ?? []),
      });
    } else {
      entered.add(id);
      stack.push(key, ...parents);
    }
  }
  return [...done.values()];
}

function linkReader(repo: Repo): (key: FileKey) => Links | undefined {
  const entries = new Map<Node, HistoryEntry>();
  return (key) => {
    if (!repo.files.isShallow(key.path)) return filelogLinks(repo, key);
    if (!entries.has(key.node)) for (const entry of repo.files.ancestry(key, new Map())) entries.set(entry.node, entry);
    const entry = entries.get(key.node);
    return entry && { parents: parentKeys(key.path, entry), link: repo.store.changelog.find(entry.linknode) };
  };
}

function filelogLinks(repo: Repo, { path, node }: FileKey): Links {
  const filelog = repo.store.filelog(path);
  const rev = filelog.rev(node);
  const revs = filelog.parents(rev);
  const source = revs[0] === NULL_REV ? filelogSource(repo, { path, node }) : undefined;
  const parents = revs.flatMap((parent) => (parent === NULL_REV ? [] : { path, node: filelog.node(parent) }));
  return { parents: source ? [source, ...parents] : parents, link: filelog.linkRev(rev) };
}
