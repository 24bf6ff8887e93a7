import { parentKeys } from '@shoal/cache';
import { type FileKey, type Node, NULL_NODE, type Rev } from '@shoal/core';
import { filelogCopySource } from '@shoal/files';
import type { HistoryEntry } from '@shoal/pack';
import type { Repo } from '@shoal/repo';

/** The parents and the linked changeset of one file revision. */
export interface FileLinks {
  /** A copy's source comes first. */
  readonly parents: readonly FileKey[];
  /** The changeset that the revision is linked to, if the clone has it. */
  readonly link: () => Rev | undefined;
}

/** Gives `undefined` for a revision whose history is not here. */
export type FileLinkReader = (key: FileKey) => FileLinks | undefined;

/**
 * Makes a reader for one walk of a file's ancestors. It reads history packs, unpushed blobs and filelogs, and fetches
 * nothing.
 */
export function fileLinkReader(repo: Repo): FileLinkReader {
  const { files, store } = repo;
  const entries = new Map<Node, HistoryEntry>();
  return (key) => {
    if (!files.isShallow(key.path)) return filelogLinks(repo, key);
    if (!entries.has(key.node)) for (const entry of files.ancestry(key, new Map())) entries.set(entry.node, entry);
    const entry = entries.get(key.node);
    return entry && { parents: parentKeys(key.path, entry), link: () => store.changelog.find(entry.linknode) };
  };
}

function filelogLinks(repo: Repo, { path, node }: FileKey): FileLinks {
  const filelog = repo.store.filelog(path);
  const rev = filelog.rev(node);
  const nodes = filelog.parentNodes(rev);
  const source = nodes[0] === NULL_NODE ? filelogCopySource(repo, { path, node }) : undefined;
  const parents = nodes.filter((parent) => parent !== NULL_NODE).map((parent) => ({ path, node: parent }));
  return { parents: source ? [source, ...parents] : parents, link: () => filelog.linkRev(rev) };
}
