import type { Rev } from '@shoal/core';

export type Order = 'ascending' | 'descending';

interface Members {
  readonly has: (rev: Rev) => boolean;
  readonly forwards: () => Iterable<Rev>;
  readonly backwards: () => Iterable<Rev>;
  /** `undefined` if the set is neither ascending nor descending. */
  readonly order: Order | undefined;
  /** About how many revisions a full pass looks at. An intersection iterates over its cheaper side. */
  readonly cost: number;
  /** The sets that this is the union of. */
  readonly parts?: readonly RevSet[] | undefined;
}

/** Says that a set is those members of `candidates` that pass a costly test. */
interface Deferred {
  readonly candidates: RevSet;
  readonly keep: (rev: Rev) => boolean;
}

/** A union of this many sets or fewer is sorted lazily, by merging them. */
const MAX_MERGED_PARTS = 16;

/** An ordered set of revisions, like hg's smartset. Members are computed lazily. */
export class RevSet implements Iterable<Rev> {
  readonly has: (rev: Rev) => boolean;

  constructor(
    private readonly members: Members,
    private readonly deferred?: Deferred,
  ) {
    this.has = members.has;
  }

  /** In the order given. */
  static of(revs: Iterable<Rev>): RevSet {
    return RevSet.listed(new Set(revs), undefined);
  }

  static ascending(revs: Iterable<Rev>): RevSet {
    return RevSet.listed(new Set([...revs].sort((a, b) => a - b)), 'ascending');
  }

  /** The members of each set in turn, without repeats. */
  static union(sets: readonly RevSet[]): RevSet {
    const [only] = sets;
    if (only && sets.length === 1) return only;
    function* forwards(): Generator<Rev> {
      const seen = new Set<Rev>();
      for (const set of sets) {
        for (const rev of set) if (seen.size < seen.add(rev).size) yield rev;
      }
    }
    // Merge single revisions into one list, or `has` would test thousands of sets one after another.
    if (sets.every((set) => set.members.cost <= 1)) return RevSet.of(forwards());
    return new RevSet({
      has: (rev) => sets.some((set) => set.has(rev)),
      forwards,
      backwards: () => [...forwards()].reverse(),
      order: undefined,
      cost: sets.reduce((sum, set) => sum + set.members.cost, 0),
      parts: sets.length <= MAX_MERGED_PARTS ? sets : undefined,
    });
  }

  private static listed(revs: ReadonlySet<Rev>, order: Order | undefined): RevSet {
    const backwards = () => [...revs].reverse();
    return new RevSet({ has: (rev) => revs.has(rev), forwards: () => revs, backwards, order, cost: revs.size });
  }

  [Symbol.iterator](): Iterator<Rev> {
    return this.members.forwards()[Symbol.iterator]();
  }

  first(): Rev | undefined {
    const [rev] = this;
    return rev;
  }

  last(): Rev | undefined {
    return this.reversed().first();
  }

  reversed(): RevSet {
    if (this.deferred) return this.deferred.candidates.reversed().filterLast(this.deferred.keep);
    const { forwards, backwards, order } = this.members;
    const opposite = order && (order === 'ascending' ? 'descending' : 'ascending');
    return new RevSet({ ...this.members, forwards: backwards, backwards: forwards, order: opposite });
  }

  sorted(order: Order): RevSet {
    const { parts } = this.members;
    if (parts) {
      const merge = (along: Order) => () =>
        mergeSorted(
          parts.map((part) => part.sorted(along)),
          along,
        );
      const [forwards, backwards] = [merge('ascending'), merge('descending')];
      return new RevSet({ ...this.members, forwards, backwards, order: 'ascending', parts: undefined }).sorted(order);
    }
    const ordered = this.members.order ? this : RevSet.ascending(this);
    return ordered.members.order === order ? ordered : ordered.reversed();
  }

  filter(keep: (rev: Rev) => boolean): RevSet {
    if (this.deferred) return this.deferred.candidates.filter(keep).filterLast(this.deferred.keep);
    const { has, forwards, backwards } = this.members;
    function* kept(revs: Iterable<Rev>): Generator<Rev> {
      for (const rev of revs) if (keep(rev)) yield rev;
    }
    return new RevSet({
      ...this.members,
      has: (rev) => has(rev) && keep(rev),
      forwards: () => kept(forwards()),
      backwards: () => kept(backwards()),
      parts: this.members.parts?.map((part) => part.filter(keep)),
    });
  }

  /** As `filter`, for a costly test. It runs after the tests of any later filter or intersection. */
  filterLast(keep: (rev: Rev) => boolean): RevSet {
    const { candidates, keep: earlier }: Deferred = this.deferred ?? { candidates: this, keep: () => true };
    const both = (rev: Rev) => earlier(rev) && keep(rev);
    return new RevSet(candidates.filter(both).members, { candidates, keep: both });
  }

  /** In this set's order. */
  intersect(other: RevSet): RevSet {
    if (this.deferred) return this.deferred.candidates.intersect(other).filterLast(this.deferred.keep);
    if (other.deferred) return this.intersect(other.deferred.candidates).filterLast(other.deferred.keep);
    const { order, cost } = this.members;
    return order && other.members.cost < cost ? other.sorted(order).filter(this.has) : this.filter(other.has);
  }

  subtract(other: RevSet): RevSet {
    const keep = (rev: Rev) => !other.has(rev);
    return other.deferred ? this.filterLast(keep) : this.filter(keep);
  }

  /** At most `count` members, after the first `offset`. */
  take(count: number, offset = 0): RevSet {
    const taken = new Set<Rev>();
    let skipped = 0;
    for (const rev of count > 0 ? this : []) {
      if (skipped++ >= offset && taken.add(rev).size === count) break;
    }
    return RevSet.listed(taken, this.members.order);
  }
}

/** The members of `sets`, which are all in `order`, without repeats. */
function* mergeSorted(sets: readonly RevSet[], order: Order): Generator<Rev> {
  const walks = sets.map((set) => set[Symbol.iterator]());
  const heads = walks.map((walk): Rev | undefined => walk.next().value);
  const comesFirst = (a: Rev, b: Rev) => (order === 'ascending' ? a < b : a > b);
  for (;;) {
    const next = heads.reduce((best, rev) =>
      rev !== undefined && (best === undefined || comesFirst(rev, best)) ? rev : best,
    );
    if (next === undefined) return;
    yield next;
    for (const [index, walk] of walks.entries()) if (heads[index] === next) heads[index] = walk.next().value;
  }
}
