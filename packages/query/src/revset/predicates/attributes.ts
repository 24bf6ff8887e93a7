/** Predicates about what one changeset records, and about its phase. */
import { parseDateRange } from '../../date/range.ts';
import type { Call, Predicates } from '../call.ts';
import type { RevsetRepo } from '../repo.ts';
import { RevSet } from '../set.ts';
import { allRevisions } from '../sources.ts';

export const ATTRIBUTES: Predicates = {
  closed: { parameters: [], select: ({ repo }) => allRevisions(repo).filter((rev) => repo.closesBranch(rev)) },
  date: { parameters: ['interval'], select: dated },
  draft: { parameters: [], select: ({ repo }) => inPhase(repo, 'draft') },
  public: { parameters: [], select: ({ repo }) => allRevisions(repo).subtract(RevSet.of(repo.unpublished().keys())) },
  secret: { parameters: [], select: ({ repo }) => inPhase(repo, 'secret') },
};

function dated(call: Call): RevSet {
  const { repo } = call;
  const { start, end } = parseDateRange(call.text('interval'), repo.now());
  return allRevisions(repo).filter((rev) => {
    const date = repo.date(rev);
    return date >= start && date <= end;
  });
}

function inPhase(repo: RevsetRepo, wanted: 'draft' | 'secret'): RevSet {
  return RevSet.ascending([...repo.unpublished()].flatMap(([rev, phase]) => (phase === wanted ? rev : [])));
}
