import { type FileKey, fileKeyId } from '@shoal/core';
import { fileParentsReader } from '@shoal/history';
import type { FileRevisionNode } from '@shoal/query';
import type { Repo } from '@shoal/repo';

/** The histories of files, from history packs, unpushed blobs and filelogs. It reads no contents from the cache. */
export class FileVersions {
  private readonly complete = new Map<string, FileRevisionNode>();

  constructor(private readonly repo: Repo) {}

  /**
   * `key` with all its ancestors. If the history of any is not available, `onMissing` is called with each of those and
   * the result is `undefined`.
   */
  read(key: FileKey, onMissing: (key: FileKey) => void): FileRevisionNode | undefined {
    const parentsOf = fileParentsReader(this.repo);
    const found = new Map<string, FileRevisionNode & { parents: FileRevisionNode[] }>();
    const edges: (readonly [child: string, parent: string])[] = [];
    const reached = new Map([[fileKeyId(key), key]]);
    let isComplete = true;
    for (const [id, current] of reached) {
      if (this.complete.has(id)) continue;
      const parents = parentsOf(current);
      if (!parents) {
        onMissing(current);
        isComplete = false;
        continue;
      }
      found.set(id, { path: current.path, node: current.node, parents: [] });
      for (const parent of parents) {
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
}
