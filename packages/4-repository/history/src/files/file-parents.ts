import { parentKeys } from '@shoal/cache';
import { type FileKey, type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import { filelogCopySource } from '@shoal/files';
import type { HistoryEntry } from '@shoal/pack';
import type { Repo } from '@shoal/repo';
import type { Filelog } from '@shoal/revlog';

/**
 * A copy's source comes first, unless it is outside a narrow clone. Gives `undefined` for a revision whose history is
 * not here.
 */
export type FileParentsReader = (key: FileKey) => readonly FileKey[] | undefined;

/**
 * Makes a reader for one walk of a file's ancestors. It reads history packs, unpushed blobs and filelogs, and fetches
 * nothing.
 */
export function fileParentsReader(repo: Repo): FileParentsReader {
  const { files, store, narrowScope } = repo;
  const inside = (parents: FileKey[]) => parents.filter(({ path }) => narrowScope.matches(path));
  const entries = new Map<Node, HistoryEntry>();
  /** `undefined` for a shallow file. */
  const filelogs = new Map<RepoPath, Filelog | undefined>();
  return (key) => {
    const { path, node } = key;
    if (!filelogs.has(path)) filelogs.set(path, files.isShallow(path) ? undefined : store.filelog(path));
    const filelog = filelogs.get(path);
    if (filelog) return inside(filelogParents(repo, filelog, key));
    if (!entries.has(node)) for (const entry of files.ancestry(key, new Map())) entries.set(entry.node, entry);
    const entry = entries.get(node);
    return entry && inside(parentKeys(path, entry));
  };
}

function filelogParents(repo: Repo, filelog: Filelog, { path, node }: FileKey): FileKey[] {
  const nodes = filelog.parentNodes(filelog.rev(node));
  const source = nodes[0] === NULL_NODE ? filelogCopySource(repo, { path, node }) : undefined;
  const parents = nodes.filter((parent) => parent !== NULL_NODE).map((parent) => ({ path, node: parent }));
  return source ? [source, ...parents] : parents;
}
