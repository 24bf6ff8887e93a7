import { type Context, checkpoint, type Rev, toRev } from '@shoal/core';
import { type ChangesetSearch, RevSet } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { Segment, segmentsOf } from './segment.ts';

/** This many changesets are tested one by one before a segment is opened, which may mean building it. */
const PROBES_BEFORE_SEGMENT = 32;
/** Listing what a search finds costs about as much as testing one changeset in this many. */
const SPEED_UP = 64;
/** What a text search finds is read next, to be checked. So it is read ahead, in batches that double up to this. */
const LARGEST_PRELOAD = 256;

/**
 * Finds changesets by user, branch, date, file or words without reading them. A segment that is missing or stale is
 * built when a search reaches it. Make another instance after a write.
 */
export class ChangesetIndex {
  private loaded: Segment[] | undefined;

  constructor(private readonly repo: Repo) {}

  /** The stored changesets that answer `search`, whether or not they are visible. The set is lazy, and ascends. */
  search(search: ChangesetSearch): RevSet {
    const { changelog } = this.repo.store;
    this.loaded ??= segmentsOf(this.repo);
    const segments = this.loaded;
    const found = new Map<Segment, Uint8Array>();
    const hitsIn = (segment: Segment): Uint8Array => {
      const hits = found.get(segment) ?? segment.search(search);
      found.set(segment, hits);
      return hits;
    };
    let probes = 0;
    const has = (rev: Rev): boolean => {
      const segment = segments.find(({ start, end }) => rev >= start && rev < end);
      if (!segment) return false;
      if (found.has(segment) || ++probes > PROBES_BEFORE_SEGMENT) return hitsIn(segment)[rev - segment.start] === 1;
      return new Segment(this.repo, rev, 1, false).search(search)[0] === 1;
    };
    function* walk(isForwards: boolean): Generator<Rev> {
      let size = 1;
      for (const segment of isForwards ? segments : segments.toReversed()) {
        const revs = revsOf(hitsIn(segment), segment.start);
        if (!isForwards) revs.reverse();
        for (let at = 0; at < revs.length; at += size, size = Math.min(2 * size, LARGEST_PRELOAD)) {
          const batch = revs.slice(at, at + size);
          if (search.field === 'text') changelog.preload(batch);
          yield* batch;
        }
      }
    }
    const cost = changelog.length / SPEED_UP + PROBES_BEFORE_SEGMENT;
    return new RevSet({ has, forwards: () => walk(true), backwards: () => walk(false), order: 'ascending', cost });
  }
}

function revsOf(hits: Uint8Array, start: Rev): Rev[] {
  const revs: Rev[] = [];
  for (let at = hits.indexOf(1); at >= 0; at = hits.indexOf(1, at + 1)) revs.push(toRev(start + at));
  return revs;
}

/** Building fewer changesets than this is left to the command that needs them. */
const FEWEST_FOR_BACKGROUND = 2048;

/** Whether a search would have to index many changesets first. */
export function indexingIsDue(repo: Repo): boolean {
  return segmentsOf(repo).some((segment) => segment.size >= FEWEST_FOR_BACKGROUND && segment.isMissing);
}

/** Brings the whole index up to date, the newest changesets first. It takes no lock. */
export async function indexChangesets(repo: Repo, context: Context): Promise<void> {
  const segments = segmentsOf(repo);
  // Each segment is let go once it is stored, since it holds its columns.
  for (let segment = segments.pop(); segment; segment = segments.pop()) {
    segment.store();
    await checkpoint(context.signal);
  }
}
