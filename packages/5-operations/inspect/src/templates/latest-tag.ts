import { NULL_REV, type Rev } from '@shoal/core';
import { ancestors } from '@shoal/revlog';
import type { LogContext } from '../log/context.ts';

export interface LatestTag {
  /** The tagged ancestor. */
  readonly rev: Rev;
  readonly names: readonly string[];
  /** The longest path to it. */
  readonly distance: number;
}

const NO_TAG: LatestTag = { rev: NULL_REV, names: ['null'], distance: 0 };

/** Finds the nearest ancestors that have a global tag which `matches`. */
export class LatestTags {
  private readonly known = new Map<Rev, LatestTag>([[NULL_REV, NO_TAG]]);

  constructor(
    private readonly log: LogContext,
    private readonly matches: (name: string) => boolean,
  ) {}

  of(start: Rev): LatestTag {
    // There is always `tip`, so no tags means that they are still to be fetched. The answer is then not cached.
    if (this.log.allTags().size === 0) return NO_TAG;
    const pending = [start];
    for (let rev = pending.pop(); rev !== undefined; rev = pending.pop()) {
      const found = this.known.get(rev) ?? this.ownTag(rev) ?? this.inherit(rev);
      if (found) this.known.set(rev, found);
      else pending.push(rev, ...this.log.parents(rev));
    }
    return this.known.get(start) ?? NO_TAG;
  }

  /** How many changesets `rev` has that the tagged one lacks, itself included. */
  changesSince(tag: LatestTag, rev: Rev): number {
    let count = 1;
    for (const _ of ancestors(this.log.repo.store.changelog, this.log.parents(rev), [tag.rev])) count++;
    return rev === tag.rev ? 0 : count;
  }

  private ownTag(rev: Rev): LatestTag | undefined {
    const tags = this.log.tags(rev).filter(({ name, isLocal }) => !isLocal && name !== 'tip' && this.matches(name));
    return tags.length > 0 ? { rev, names: tags.map(({ name }) => name), distance: 0 } : undefined;
  }

  /** `undefined` until the answers of the parents are known. */
  private inherit(rev: Rev): LatestTag | undefined {
    const candidates = this.log.parents(rev).map((parent) => this.known.get(parent));
    if (!candidates.every((tag) => tag !== undefined)) return undefined;
    const date = (tag: LatestTag) => this.log.changeset(tag.rev).date.seconds;
    const [best = NO_TAG] = candidates.sort((a, b) =>
      a.rev === b.rev
        ? b.distance - a.distance
        : this.changesSince(a, rev) - this.changesSince(b, rev) || date(b) - date(a),
    );
    return { ...best, distance: best.distance + 1 };
  }
}
