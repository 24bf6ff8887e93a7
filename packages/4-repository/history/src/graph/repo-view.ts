import { type Node, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { Changelog } from '@shoal/revlog';
import { ancestors, descendants } from '@shoal/revlog';
import { dropAncestors, storedBranchHeads } from './branch-heads.ts';
import { storedHeads } from './heads.ts';
import { Phases, SECRET } from './phases.ts';

/**
 * Which changesets a view leaves out, under the names that Mercurial gives its filters:
 *
 *     visible      none: what a client's commands see
 *     served       secret changesets: what may be sent to another repository
 *     immutable    all that are not public
 *     base         the first that is not public, and all later ones
 */
export type RepoFilter = 'visible' | 'served' | 'immutable' | 'base';

const NOTHING_FILTERED: ReadonlySet<Rev> = new Set();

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
    const stored = storedHeads(this.repo);
    if (!this.isFiltered) return stored;
    return this.headsAmong([...stored, ...[...this.filteredRevs].flatMap((rev) => this.changelog.parents(rev))]);
  }

  /** The heads of every named branch, closed ones too, oldest first. */
  branchHeads(): Map<string, Rev[]> {
    const { changelog } = this;
    const branches = storedBranchHeads(this.repo);
    for (const [branch, stored] of branches) {
      if (!stored.some((rev) => this.filteredRevs.has(rev))) continue;
      const isOnBranch = (rev: Rev) => rev !== NULL_REV && changelog.read(rev).branch === branch;
      const parents = [...this.filteredRevs].filter(isOnBranch).flatMap((rev) => changelog.parents(rev));
      // If a filtered changeset has a parent on another branch, any ancestor of that parent may now be a head.
      const onOtherBranches = parents.filter((rev) => !isOnBranch(rev));
      const candidates = [...stored, ...parents, ...ancestors(changelog, onOtherBranches)];
      const heads = this.headsAmong(candidates.filter(isOnBranch));
      if (heads.length > 0) branches.set(branch, heads);
      else branches.delete(branch);
    }
    return branches;
  }

  private headsAmong(revs: readonly Rev[]): Rev[] {
    const heads = new Set(revs.filter((rev) => rev !== NULL_REV && this.has(rev)).sort((a, b) => a - b));
    dropAncestors(this.changelog, heads);
    return [...heads];
  }

  private applyFilter(filter: RepoFilter): ReadonlySet<Rev> {
    if (filter === 'visible') return NOTHING_FILTERED;
    const { phases, changelog } = this;
    const unpublished = [...phases.unpublished()];
    if (filter === 'served') return new Set(unpublished.filter((rev) => phases.of(rev) >= SECRET));
    if (filter === 'immutable') return new Set(unpublished);
    const [first = changelog.length] = unpublished;
    return new Set(Array.from({ length: changelog.length - first }, (_, offset) => toRev(first + offset)));
  }
}

/** The view of a client's commands. Making one reads nothing. */
export function visibleView(repo: Repo): RepoView {
  return new RepoView(repo, 'visible');
}
