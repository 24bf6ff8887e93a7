import { childPath, parentPath, type RepoPath } from '@shoal/core';
import type { IgnoreMatcher, Matcher } from '@shoal/match';
import { DiskView } from '../disk/view.ts';
import type { StampedFolder } from './stamps.ts';
import { type BadPath, walk } from './walk.ts';

/**
 * Finds the files that match, have no entry and are not ignored. If a folder has as many files as entries, its names
 * are not compared, because it can hold an untracked file only if a tracked one is missing. `recheck` covers that case.
 */
export class UntrackedSearch {
  readonly found: RepoPath[] = [];
  unreadable: BadPath[] = [];
  private readonly skippedFolders = new Set<RepoPath>();

  constructor(
    private readonly root: string,
    private readonly groups: ReadonlyMap<RepoPath, StampedFolder>,
    private readonly matcher: Matcher,
    private readonly ignore: IgnoreMatcher,
  ) {}

  async listFolders(signal: AbortSignal): Promise<void> {
    const { root, groups, matcher, ignore } = this;
    const enter = (folder: RepoPath) => (matcher.always || matcher.visit(folder) !== 'none') && !ignore.covers(folder);
    const list = (folder: RepoPath, names: string[]): void => {
      if (names.length === groups.get(folder)?.paths.length) this.skippedFolders.add(folder);
      else this.compare(folder, names);
    };
    const disk = new DiskView(root);
    for (const path of matcher.roots) {
      if (disk.visibleFile(path) && !groups.get(parentPath(path))?.paths.includes(path)) this.consider(path);
    }
    const starts = matcher.roots.filter((path) => disk.isVisibleFolder(path) && enter(path));
    this.unreadable = await walk(root, starts, { enter, list }, signal);
  }

  /**
   * Compares the names in those of `folders` that were skipped. The caller passes the folders that have a changed or
   * missing file.
   */
  async recheck(folders: Iterable<RepoPath>, signal: AbortSignal): Promise<void> {
    const starts = [...folders].filter((folder) => this.skippedFolders.has(folder));
    await walk(this.root, starts, { enter: () => false, list: (folder, names) => this.compare(folder, names) }, signal);
  }

  private compare(folder: RepoPath, names: readonly string[]): void {
    const known = new Set(this.groups.get(folder)?.paths);
    for (const name of names) {
      const path = childPath(folder, name);
      if (!known.has(path)) this.consider(path);
    }
  }

  private consider(path: RepoPath): void {
    if (this.matcher.matches(path) && !this.ignore.covers(path)) this.found.push(path);
  }
}
