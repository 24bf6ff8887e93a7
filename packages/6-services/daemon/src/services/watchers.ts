import { isRoot } from '@shoal/config';
import { type Context, type RepoPath, THIS_THREAD } from '@shoal/core';
import type { WatchQuery } from '@shoal/repo';
import { WatchedClone } from '@shoal/status';
import { LRUCache } from 'lru-cache';

/** A limit, because each watched clone holds its dirstate in memory and a watch on every folder. */
const MAX_WATCHED = 24;

/** The working copies that are being watched. A working copy is added at its first status. */
export class CloneWatchers implements AsyncDisposable {
  private readonly closing = new Set<Promise<void>>();
  private readonly clones = new LRUCache<string, WatchedClone>({
    max: MAX_WATCHED,
    dispose: (clone) => {
      const closed: Promise<void> = clone[Symbol.asyncDispose]()
        .catch(() => {})
        .finally(() => this.closing.delete(closed));
      this.closing.add(closed);
    },
  });

  has(root: string): boolean {
    return this.clones.has(root);
  }

  candidates(root: string, query: WatchQuery, context: Context): Promise<RepoPath[] | undefined> {
    const clone = this.clones.get(root) ?? new WatchedClone(root, { workers: () => THIS_THREAD });
    this.clones.set(root, clone);
    return clone.candidates(query, context.signal);
  }

  readAhead(root: string): void {
    this.clones.peek(root)?.readAhead();
  }

  release(root: string): void {
    this.clones.delete(root);
  }

  releaseDeleted(): void {
    for (const root of [...this.clones.keys()]) if (!isRoot(root)) this.release(root);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.clones.clear();
    await Promise.all(this.closing);
  }
}
