import type { Stats } from 'node:fs';
import { type Context, type Node, type RepoPath, THIS_THREAD, versionOfStats } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { AskWatcher, Repo } from '@shoal/repo';
import type { Dirstate } from '@shoal/worktree';
import type { StatusResult } from '../status.ts';
import { workingStatus } from '../working.ts';
import { WatchedClone } from './watched-clone.ts';

export interface WorkingChange {
  /** The files that were written, created or removed since the last look. */
  readonly paths: RepoPath[];
  readonly parent: Node;
  readonly status: StatusResult;
}

interface Snapshot {
  readonly startedAt: number;
  readonly dirstate: Dirstate;
  readonly summary: string;
  /** The version of each file that is not clean. */
  readonly versions: ReadonlyMap<RepoPath, string>;
}

/** File times lag the clock by up to a tick of the kernel. */
const CLOCK_TICK_MS = 20;
/** Without events it scans, but for no more than a tenth of the time. */
const REST_FOR_EACH_SCAN = 10;
/** The watcher's sweeps find writes that cause no event. */
const LONGEST_REST_MS = 5000;

/** Tells what has changed in a working copy from one look to the next, whether a user changed it or a command. */
export class ChangeTracker implements AsyncDisposable {
  readonly askWatcher: AskWatcher = (_, query, { signal }) =>
    this.clone.candidates(query, signal).catch(() => undefined);
  private readonly clone: WatchedClone;
  private last: Snapshot | undefined;
  private looked = { at: -Infinity, ms: 0 };

  constructor(root: string) {
    this.clone = new WatchedClone(root, { workers: () => THIS_THREAD });
  }

  /** Whether a look could find anything. `dirstateVersion` is that of the file as it is now. */
  isDue(dirstateVersion: string): boolean {
    const [{ lastEventAt }, { at, ms }] = [this.clone, this.looked];
    const rest = lastEventAt === undefined ? ms * REST_FOR_EACH_SCAN : LONGEST_REST_MS;
    return (
      dirstateVersion !== this.last?.dirstate.version ||
      (lastEventAt ?? -Infinity) >= at ||
      performance.now() - at > rest
    );
  }

  /** Gives `undefined` if nothing has changed. The first look gives the status, and no paths. */
  async look(repo: Repo, matcher: Matcher, context: Context): Promise<WorkingChange | undefined> {
    const [{ last }, startedAt, at] = [this, Date.now(), performance.now()];
    const dirstate = repo.dirstate.read();
    const status = await workingStatus(repo, { matcher, unknown: true }, context);
    const { modified, added, removed, deleted, unknown } = status;
    const disk = repo.workingCopy.view();
    const versionOf = (path: RepoPath) => versionOfStats(disk.visibleFile(path));
    const lists = [modified, added, removed, deleted, unknown];
    const versions = new Map(lists.flat().map((path) => [path, versionOf(path)]));
    const summary = JSON.stringify([dirstate.p1, lists]);
    this.last = { startedAt, dirstate, summary, versions };
    this.looked = { at, ms: performance.now() - at };
    if (!last) return { paths: [], parent: dirstate.p1, status };

    // A file that is clean both times has changed only if a command wrote it. That gives it a new entry, or one with no time.
    const rewritten =
      dirstate.version === last.dirstate.version
        ? []
        : [...last.dirstate.entries.changedIn(dirstate.entries), ...dirstate.entries.nonNormal().map(([path]) => path)];
    const isFresh = (stats: Stats | undefined) => !stats || stats.ctimeMs >= last.startedAt - CLOCK_TICK_MS;
    const hasChanged = (path: RepoPath) =>
      last.versions.has(path)
        ? last.versions.get(path) !== (versions.get(path) ?? versionOf(path))
        : versions.has(path) || (matcher.matches(path) && isFresh(disk.visibleFile(path)));
    const paths = [...new Set([...last.versions.keys(), ...versions.keys(), ...rewritten])].filter(hasChanged).sort();
    return paths.length > 0 || summary !== last.summary ? { paths, parent: dirstate.p1, status } : undefined;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.clone[Symbol.asyncDispose]();
  }
}
