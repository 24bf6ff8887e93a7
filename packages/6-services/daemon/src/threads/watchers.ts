import { isRoot } from '@shoal/config';
import { type RepoPath, THIS_THREAD } from '@shoal/core';
import type { WatchQuery } from '@shoal/repo';
import { type Edits, WatchedClone } from '@shoal/status';
import { LRUCache } from 'lru-cache';
import { WatchedMounts } from './watched-mounts.ts';

/** A limit, because each watched clone holds its dirstate in memory and a watch on every folder. */
const MAX_WATCHED = 24;

/** The working copies that are being watched. A working copy is added at its first status. */
export class CloneWatchers {
  private readonly mounts = new WatchedMounts(this);
  private readonly clones = new LRUCache<string, WatchedClone>({
    max: MAX_WATCHED,
    dispose: (clone) => void clone[Symbol.asyncDispose]().catch(() => {}),
  });

  has(root: string): boolean {
    return this.clones.has(root);
  }

  candidates(root: string, query: WatchQuery): Promise<RepoPath[] | undefined> | undefined {
    if (!this.mounts.mayWatch(root)) return undefined;
    const clone = this.clones.get(root) ?? new WatchedClone(root, { workers: () => THIS_THREAD });
    this.clones.set(root, clone);
    return clone.candidates(query, new AbortController().signal);
  }

  /** What is new in each of `roots` that is watched. A failure is left for the next query to run into. */
  async takeEdits(roots: readonly string[]): Promise<[root: string, edits: Edits][]> {
    const found: [string, Edits][] = [];
    for (const root of roots) {
      const edits = await this.clones
        .peek(root)
        ?.takeEdits()
        .catch(() => undefined);
      if (edits) found.push([root, edits]);
    }
    return found;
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
}
