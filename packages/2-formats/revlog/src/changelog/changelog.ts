import { ignoringError, type Rev, toRev } from '@shoal/core';
import { Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import { type Changeset, parseChangeset } from './changeset.ts';

/** After this many reads of one revision after another, the next ones are read together. */
const RUN_BEFORE_READ_AHEAD = 32;
const READ_AHEAD = 256;
const MAX_PRELOADED = 4 * READ_AHEAD;
/** A changeset this long, such as an import, is slow to parse. So the last such one is kept. */
const SHORTEST_KEPT_TEXT = 1 << 20;

/** The revlog of changesets. It is a `Graph`, for `heads`, `ancestors` and the like. */
export class Changelog extends Revlog {
  private readonly preloaded = new Map<Rev, Changeset>();
  private preloadedVersion = -1;
  private kept: Rev | undefined;
  private lastRead = -1;
  private run = 0;

  constructor(shared: SharedRevlogState) {
    super(shared, '00changelog', 'changelog');
  }

  read(rev: Rev): Changeset {
    const step = rev - this.lastRead;
    if (step !== 0) this.run = Math.abs(step) === 1 ? this.run + 1 : 0;
    this.lastRead = rev;
    if (this.run >= RUN_BEFORE_READ_AHEAD && !this.ready.has(rev)) {
      this.run = 0;
      const ahead = Array.from({ length: READ_AHEAD }, (_, index) => toRev(rev + index * step));
      this.preload(ahead);
    }
    return this.ready.get(rev) ?? this.parse(rev);
  }

  private parse(rev: Rev): Changeset {
    const text = this.text(rev);
    const changeset = parseChangeset(text, `changeset ${rev}`);
    if (text.length < SHORTEST_KEPT_TEXT) return changeset;
    if (this.kept !== undefined) this.ready.delete(this.kept);
    this.kept = rev;
    this.ready.set(rev, changeset);
    return changeset;
  }

  /**
   * Reads a few hundred changesets that `read` is about to be asked for, at a third of the cost. Damage is left for
   * `read` to report, so that it stops a command only at the changeset that has it.
   */
  preload(revs: readonly Rev[]): void {
    const { ready, length } = this;
    if (ready.size >= MAX_PRELOADED) ready.clear();
    const wanted = revs.filter((rev) => rev >= 0 && rev < length && !ready.has(rev)).sort((a, b) => a - b);
    ignoringError('corrupt', () => {
      for (const [rev, text] of this.shortTexts(wanted)) ready.set(rev, parseChangeset(text, 'a changeset'));
    });
  }

  private get ready(): Map<Rev, Changeset> {
    if (this.preloadedVersion !== this.shared.loadVersion) this.preloaded.clear();
    this.preloadedVersion = this.shared.loadVersion;
    return this.preloaded;
  }
}
