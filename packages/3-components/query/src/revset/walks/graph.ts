/** Walks of the history. They rely on a parent's number being lower than its child's. Results are ascending. */
import { NULL_REV, type Rev, toRev } from '@shoal/core';
import { allRevisions, lazySet, span } from '../model/lazy-sets.ts';
import { type ParentRevs, type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';

const NOTHING = RevSet.of([]);

export function parentRevsOf(repo: RevsetRepo, rev: Rev): ParentRevs {
  if (rev === WORKING_REV) return repo.workingParents();
  return rev === NULL_REV ? [NULL_REV, NULL_REV] : repo.parents(rev);
}

export function withoutNull(revs: readonly Rev[]): RevSet {
  return RevSet.ascending(revs.filter((rev) => rev !== NULL_REV));
}

/** `heads` and their ancestors. The walk neither includes nor passes a member of `barrier`. */
export function ancestorSet(repo: RevsetRepo, heads: RevSet, barrier = NOTHING): RevSet {
  const highest = heads.sorted('descending').first();
  if (highest === undefined) return NOTHING;
  function* walk(from: Rev): Generator<Rev> {
    const pending = new Set(heads);
    for (let rev = from; pending.size > 0; rev = toRev(Math.min(rev - 1, repo.tip()))) {
      if (!pending.delete(rev) || barrier.has(rev)) continue;
      yield rev;
      for (const parent of parentRevsOf(repo, rev)) if (parent !== NULL_REV) pending.add(parent);
    }
  }
  return lazySet(walk(highest), 'descending', Math.min(highest, repo.tip() + 1) + 1).reversed();
}

/** `roots` and their descendants, up to the revision `highest`. */
export function descendantSet(repo: RevsetRepo, roots: RevSet, highest = repo.tip()): RevSet {
  const lowest = roots.sorted('ascending').first();
  if (lowest === undefined) return NOTHING;
  const candidates = span(repo, lowest, highest);
  if (lowest === NULL_REV) return candidates;
  function* walk(): Generator<Rev> {
    const reached = new Set<Rev>();
    for (const rev of candidates) {
      if (!roots.has(rev) && !repo.parents(rev).some((parent) => reached.has(parent))) continue;
      reached.add(rev);
      yield rev;
    }
  }
  return lazySet(walk(), 'ascending', highest - lowest + 1);
}

/** The revisions on any path from one of `roots` to one of `heads`. */
export function dagRange(repo: RevsetRepo, roots: RevSet, heads: RevSet): RevSet {
  const highest = heads.sorted('descending').first();
  if (highest === undefined) return NOTHING;
  const below = ancestorSet(repo, heads);
  const last = toRev(Math.min(highest, repo.tip()));
  const paths = descendantSet(repo, roots, last).filter((rev) => rev === NULL_REV || below.has(rev));
  const reachesWorking = highest === WORKING_REV && (roots.has(highest) || repo.workingParents().some(paths.has));
  return reachesWorking ? RevSet.ascending([...paths, highest]) : paths;
}

/** The ancestors of `wanted` that are not ancestors of `others`, which by default is every unrelated head. */
export function only(repo: RevsetRepo, wanted: RevSet, others?: RevSet): RevSet {
  const excluded = others ?? headsOf(repo, allRevisions(repo)).subtract(descendantSet(repo, wanted));
  return ancestorSet(repo, wanted, ancestorSet(repo, excluded)).filter((rev) => rev !== NULL_REV);
}

/** The members that have no child in the set. */
export function headsOf(repo: RevsetRepo, set: RevSet): RevSet {
  const heads = new Set(set);
  for (const rev of [...heads]) {
    for (const parent of parentRevsOf(repo, rev)) heads.delete(parent);
  }
  return RevSet.ascending(heads);
}
