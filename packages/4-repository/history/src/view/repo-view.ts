import { type Node, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import type { RevSet } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Changelog } from '@shoal/revlog';
import { descendants } from '@shoal/revlog';
import { ChangesetIndex } from '../changeset-index/changeset-index.ts';
import { readBookmarks } from '../graph/bookmarks.ts';
import { dropAncestors, storedBranchHeads } from '../graph/branch-heads.ts';
import { storedHeads } from '../graph/heads.ts';
import { Phases, SECRET } from '../graph/phases.ts';
import { obsolescenceOf } from '../obsolescence/obsolescence.ts';
import { hiddenRevs } from './hidden.ts';

/**
 * Which changesets a view leaves out, under the names that Mercurial gives its filters:
 *
 *     all          none: what `--hidden` shows
 *     visible      hidden changesets: what a client's commands see
 *     served       hidden and secret ones: what may be sent to another repository
 *     immutable    all that are not public
 *     base         the first that is not public, and all later ones
 */
export type RepoFilter = 'all' | 'visible' | 'served' | 'immutable' | 'base';

const NOTHING_FILTERED: ReadonlySet<Rev> = new Set();
/** By the set of filtered changesets, which is another object once the history has changed. */
const filteredHeads = new WeakMap<ReadonlySet<Rev>, readonly Rev[]>();

/**
 * The changeset graph without the changesets that a filter leaves out. Whatever lists, counts or looks up changesets for
 * a user or a peer asks a view. The changelog itself is for reading a known revision, and for what concerns storage.
 *
 * The descendants of a filtered changeset are filtered too, so a walk towards ancestors needs no view. Revision numbers
 * are the changelog's, and may have gaps. The filter is applied when the view is made: make another after a write.
 */
export class RepoView {
  readonly filteredRevs: ReadonlySet<Rev>;
  private readonly changelog: Changelog;
  private loadedPhases: Phases | undefined;

  constructor(
    readonly repo: Repo,
    filter: RepoFilter,
  ) {
    this.changelog = repo.store.changelog;
    this.filteredRevs = this.applyFilter(filter);
  }

  /** The phases of all stored changesets, read on first use. */
  get phases(): Phases {
    this.loadedPhases ??= new Phases(this.repo);
    return this.loadedPhases;
  }

  get isFiltered(): boolean {
    return this.filteredRevs.size > 0;
  }

  /** The newest changeset, or `NULL_REV` if there is none. */
  get tip(): Rev {
    let rev = this.changelog.tip;
    while (this.filteredRevs.has(rev)) rev--;
    return rev;
  }

  /** The null revision is in every view. */
  has(rev: Rev): boolean {
    return rev < this.changelog.length && !this.filteredRevs.has(rev);
  }

  find(node: Node): Rev | undefined {
    const rev = this.changelog.find(node);
    return rev !== undefined && this.has(rev) ? rev : undefined;
  }

  /** Like `find`, but throws if the view lacks `node`. */
  rev(node: Node): Rev {
    const rev = this.find(node);
    if (rev === undefined) throw new ShoalError('not-found', `unknown revision '${node}'`);
    return rev;
  }

  /** Up to two changesets whose node starts with `prefix`, which is enough to tell that it is ambiguous. */
  findPrefix(prefix: string): Rev[] {
    const found = this.changelog.findPrefix(prefix, this.filteredRevs.size + 2);
    return found.filter((rev) => this.has(rev)).slice(0, 2);
  }

  *oldestFirst(): Generator<Rev> {
    for (let rev = toRev(0), { tip } = this; rev <= tip; rev++) if (!this.filteredRevs.has(rev)) yield rev;
  }

  *newestFirst(): Generator<Rev> {
    for (let rev = this.tip; rev >= 0; rev--) if (!this.filteredRevs.has(rev)) yield rev;
  }

  /** `revs` and their descendants, oldest first. */
  *descendants(revs: Iterable<Rev>): Generator<Rev> {
    for (const rev of descendants(this.changelog, revs)) if (!this.filteredRevs.has(rev)) yield rev;
  }

  /** The changesets with no child, oldest first. */
  heads(): Rev[] {
    if (!this.isFiltered) return storedHeads(this.repo);
    const heads = filteredHeads.get(this.filteredRevs) ?? this.findHeads();
    filteredHeads.set(this.filteredRevs, heads);
    return [...heads];
  }

  /** The heads of every named branch, closed ones too, oldest first. As in hg, an obsolete changeset is none. */
  branchHeads(): Map<string, Rev[]> {
    const branches = storedBranchHeads(this.repo);
    const { obsolete } = obsolescenceOf(this.repo);
    const counts = (rev: Rev) => this.has(rev) && !obsolete.has(rev);
    const index = new ChangesetIndex(this.repo);
    for (const [branch, stored] of branches) {
      if (stored.every(counts)) continue;
      const heads = this.nearest(index.search({ field: 'branch', matches: (name) => name === branch }).filter(counts));
      if (heads.length > 0) branches.set(branch, heads);
      else branches.delete(branch);
    }
    return branches;
  }

  private findHeads(): Rev[] {
    const { changelog, filteredRevs } = this;
    const candidates = new Set(storedHeads(this.repo).filter((rev) => !filteredRevs.has(rev)));
    let oldest = changelog.length;
    for (const rev of filteredRevs) {
      for (const parent of changelog.parents(rev)) {
        if (parent === NULL_REV || filteredRevs.has(parent)) continue;
        candidates.add(parent);
        oldest = Math.min(oldest, parent);
      }
    }
    for (let rev = changelog.tip; rev > oldest; rev--)
      if (!filteredRevs.has(rev)) for (const parent of changelog.parents(rev)) candidates.delete(parent);
    return [...candidates].sort((a, b) => a - b);
  }

  /** The heads of `members`, found by walking back from the view's heads until each way meets one. */
  private nearest(members: RevSet): Rev[] {
    const found: Rev[] = [];
    const reached = new Set(this.heads());
    for (const rev of reached) {
      if (members.has(rev)) found.push(rev);
      else for (const parent of this.changelog.parents(rev)) if (parent !== NULL_REV) reached.add(parent);
    }
    const heads = new Set(found.sort((a, b) => a - b));
    dropAncestors(this.changelog, heads);
    return [...heads];
  }

  private applyFilter(filter: RepoFilter): ReadonlySet<Rev> {
    if (filter === 'all') return NOTHING_FILTERED;
    const hidden = this.repo.resources.showsHidden ? NOTHING_FILTERED : hiddenRevs(this.repo);
    if (filter === 'visible') return hidden;
    const { phases, changelog } = this;
    const unpublished = [...phases.unpublished()];
    if (filter === 'served') return new Set(unpublished.filter((rev) => phases.of(rev) >= SECRET || hidden.has(rev)));
    if (filter === 'immutable') return new Set(unpublished);
    const [first = changelog.length] = unpublished;
    return new Set(Array.from({ length: changelog.length - first }, (_, offset) => toRev(first + offset)));
  }
}

/** The bookmarks on the changesets of `view`. To change a bookmark, start from `readBookmarks`, or the others are lost. */
export function bookmarksIn(view: RepoView): Map<string, Rev> {
  return new Map([...readBookmarks(view.repo)].filter(([, rev]) => view.has(rev)));
}

/** The view of a client's commands. Where nothing was ever hidden, making one reads no file. */
export function visibleView(repo: Repo): RepoView {
  return new RepoView(repo, 'visible');
}
