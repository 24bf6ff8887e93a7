import { parentKeys } from '@shoal/cache';
import { type FileKey, fileKeyId, type Node, NULL_NODE, type Rev } from '@shoal/core';
import type { HistoryEntry } from '@shoal/pack';
import type { FileVersion } from '@shoal/query';
import { filelogSource } from '../files/contents.ts';
import type { Repo } from '../repo.ts';

interface Links {
  readonly parents: readonly FileKey[];
  readonly link: () => Rev | undefined;
}

/** The histories of files, from history packs, unpushed blobs and filelogs. It reads no contents from the cache. */
export class FileVersions {
  private readonly complete = new Map<string, FileVersion>();

  constructor(private readonly repo: Repo) {}

  /** `key` with all its ancestors, unless the history of one is not here. `onMissing` hears of each such one. */
  read(key: FileKey, onMissing: (key: FileKey) => void): FileVersion | undefined {
    const entries = new Map<Node, HistoryEntry>();
    const found = new Map<string, FileVersion & { parents: FileVersion[] }>();
    const edges: (readonly [child: string, parent: string])[] = [];
    const reached = new Map([[fileKeyId(key), key]]);
    let isComplete = true;
    for (const [id, current] of reached) {
      if (this.complete.has(id)) continue;
      const links = this.repo.files.isShallow(current.path)
        ? this.fromCache(current, entries)
        : this.fromFilelog(current);
      if (!links) {
        onMissing(current);
        isComplete = false;
        continue;
      }
      found.set(id, { path: current.path, node: current.node, parents: [], link: links.link });
      for (const parent of links.parents) {
        reached.set(fileKeyId(parent), parent);
        edges.push([id, fileKeyId(parent)]);
      }
    }
    if (!isComplete) return undefined;
    for (const [id, version] of found) this.complete.set(id, version);
    for (const [child, parent] of edges) {
      const version = this.complete.get(parent);
      if (version) found.get(child)?.parents.push(version);
    }
    return this.complete.get(fileKeyId(key));
  }

  private fromCache(key: FileKey, entries: Map<Node, HistoryEntry>): Links | undefined {
    const { files, store } = this.repo;
    if (!entries.has(key.node)) for (const entry of files.ancestry(key, new Map())) entries.set(entry.node, entry);
    const entry = entries.get(key.node);
    return entry && { parents: parentKeys(key.path, entry), link: () => store.changelog.find(entry.linknode) };
  }

  private fromFilelog({ path, node }: FileKey): Links {
    const filelog = this.repo.store.filelog(path);
    const rev = filelog.rev(node);
    const nodes = filelog.parentNodes(rev);
    const source = nodes[0] === NULL_NODE ? filelogSource(this.repo, { path, node }) : undefined;
    const parents = nodes.filter((parent) => parent !== NULL_NODE).map((parent) => ({ path, node: parent }));
    return { parents: source ? [source, ...parents] : parents, link: () => filelog.linkRev(rev) };
  }
}
