import { type Node, type Rev, toRev } from '@shoal/core';
import { Phases } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { type Entry, type HistoryChange, movesBetween, type SavedChangesets } from '../log/entry.ts';
import type { ObjectFolder } from '../log/objects.ts';
import type { StoreState } from '../log/state.ts';
import { markersChange, markersUpTo } from './markers.ts';
import { saveChangesets } from './save-changesets.ts';

export type StoreDifference = Pick<Entry, 'history' | 'obstacle'>;

/** Works out how the store differs from an earlier state. */
export class StoreWatch {
  /** The phases of the old changesets that can be named: the listed drafts, and any that were stripped. */
  private readonly known: Map<Node, number>;
  private readonly stripped: SavedChangesets[] = [];
  private anchor: Node;
  private unlisted: number | undefined;
  private oldMarkers: Buffer | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly before: StoreState,
  ) {
    this.known = new Map(before.drafts);
    this.anchor = before.anchor;
    this.unlisted = before.unlisted;
  }

  /** Saves those of `revs` that the earlier state had. The others are temporary changesets of this command. */
  async beforeStrip(revs: readonly Rev[], objects: ObjectFolder): Promise<void> {
    const { changelog } = this.repo.store;
    let anchor = changelog.find(this.anchor);
    if (anchor === undefined) return;
    const last = anchor;
    const old = revs.filter((rev) => rev <= last || this.known.has(changelog.node(rev)));
    const phases = this.oldPhases();
    for (const rev of old) {
      const node = changelog.node(rev);
      const phase = this.known.get(node) ?? phases.of(rev);
      if (!this.known.delete(node)) this.unlisted = undefined;
      this.known.set(node, phase);
    }
    for (const leaving = new Set(old); leaving.has(anchor); ) anchor--;
    this.anchor = changelog.node(anchor);
    this.oldMarkers ??= markersUpTo(this.repo, this.before.markers);
    if (old.length > 0) this.stripped.push(await saveChangesets(this.repo, objects, old));
  }

  compare(after: StoreState): StoreDifference {
    const { before } = this;
    const changesets =
      after.version === before.version && after.phaseRoots === before.phaseRoots
        ? { added: [], removed: [], phases: [] }
        : this.compareChangesets(after);
    if (!changesets) return { obstacle: 'it stripped changesets that the operation log has no record of' };
    const markers = markersChange(this.repo, before.markers, after.markers, this.oldMarkers);
    if (!markers) return { obstacle: 'it deleted obsolescence markers that the operation log has no record of' };
    const bookmarks = movesBetween(before.bookmarks, after.bookmarks);
    if (Object.values({ ...changesets, ...markers, bookmarks }).every(({ length }) => length === 0)) return {};
    const bookmarksElsewhere = movesBetween(before.bookmarksElsewhere, after.bookmarksElsewhere).flatMap((move) =>
      move.before && move.after ? { before: move.before, after: move.after } : [],
    );
    return { history: { ...changesets, ...markers, bookmarks, bookmarksElsewhere, stripped: [...this.stripped] } };
  }

  private compareChangesets(after: StoreState): Pick<HistoryChange, 'added' | 'removed' | 'phases'> | undefined {
    const { changelog } = this.repo.store;
    const anchor = changelog.find(this.anchor);
    if (anchor === undefined) return undefined;
    const revs = new Map([...this.known.keys()].map((node) => [node, changelog.find(node)]));
    const earlier = [...revs.values()].filter((rev) => rev !== undefined && rev < anchor).length;
    if (this.unlisted !== undefined && this.unlisted !== anchor - earlier) return undefined;

    const now = new Phases(this.repo);
    const later = Array.from({ length: changelog.tip - anchor }, (_, index) => toRev(anchor + 1 + index));
    const added = new Set(later.filter((rev) => !this.known.has(changelog.node(rev))));
    const old = after.phaseRoots === this.before.phaseRoots ? now : this.oldPhases();
    const moved = old === now ? [] : [...new Set([...old.unpublished(), ...now.unpublished()])];
    return {
      added: [...added].map((rev) => [changelog.node(rev), now.of(rev)]),
      removed: [...this.known].filter(([node]) => revs.get(node) === undefined),
      phases: moved
        .filter((rev) => !added.has(rev) && old.of(rev) !== now.of(rev))
        .map((rev) => ({ node: changelog.node(rev), before: old.of(rev), after: now.of(rev) })),
    };
  }

  private oldPhases(): Phases {
    return new Phases(this.repo, Buffer.from(this.before.phaseRoots, 'latin1'));
  }
}
