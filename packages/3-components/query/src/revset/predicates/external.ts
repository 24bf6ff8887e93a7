/** Predicates that ask a server, a file, or the state of an unfinished command. */
import { isShoalError, type Rev, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import { allRevisions, atMostOne } from '../model/lazy-sets.ts';
import type { BisectMark, RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { ancestorSet, dagRange, descendantSet, headsOf, only } from '../walks/graph.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

const BISECT_MARKS: readonly BisectMark[] = ['good', 'bad', 'skip', 'current'];

const bisect: Predicate = { parameters: ['status'], select: bisected };

export const EXTERNAL_PREDICATES: Predicates = {
  bisect,
  bisected: bisect,
  bundle: { parameters: [], select: refuseBundle },
  conflictlocal: { parameters: [], select: ({ repo }) => atMostOne(repo.external.conflictSide('local')) },
  conflictother: { parameters: [], select: ({ repo }) => atMostOne(repo.external.conflictSide('other')) },
  extdata: { parameters: ['source'], select: inExternalData },
  nodefromfile: { parameters: ['path'], select: listedInFile },
  outgoing: { parameters: ['path'], select: outgoing },
  remote: { parameters: ['id', 'path'], select: remote },
};

function refuseBundle(): never {
  throw new ShoalError('input', 'no bundle provided - specify with -R', {
    hint: 'shoal cannot open a bundle as a repository; hg can',
  });
}

function bisected(call: PredicateCall): RevSet {
  const { repo } = call;
  const status = call.text('status').toLowerCase();
  const marked = (mark: BisectMark) => RevSet.ascending(repo.external.bisectMarks(mark));
  const mark = BISECT_MARKS.find((known) => known === status);
  if (mark) return marked(mark);

  const [good, bad] = [marked('good'), marked('bad')];
  const [belowGood, belowBad] = [ancestorSet(repo, good), ancestorSet(repo, bad)];
  // The search may be for the first good changeset after bad ones.
  const wentBad = dagRange(repo, good, bad).first() !== undefined;
  const [goods, bads] = wentBad ? [belowGood, descendantSet(repo, bad)] : [descendantSet(repo, good), belowBad];
  const range = RevSet.union([dagRange(repo, good, bad), dagRange(repo, bad, good)]);
  const pruned = RevSet.union([goods, bads, marked('skip')]);
  const ignored = RevSet.union([belowBad.subtract(belowGood), belowGood.subtract(belowBad)]).subtract(range);
  const sets = new Map(Object.entries({ goods, bads, range, pruned, untested: range.subtract(pruned), ignored }));
  const set = sets.get(status);
  if (!set) throw parseError('invalid bisect state');
  return set.sorted('ascending');
}

/** Each line starts with a revision. Revisions that this clone lacks are skipped. */
function inExternalData(call: PredicateCall): RevSet {
  const lines = call.repo.external.externalData(call.text('source'));
  return RevSet.ascending(lines.flatMap((line) => unambiguous(call.repo, line.trim().split(' ', 1).join('')) ?? []));
}

function unambiguous(repo: RevsetRepo, name: string): Rev | undefined {
  try {
    return repo.resolveSymbol(name);
  } catch (error) {
    if (isShoalError(error, 'input')) return undefined;
    throw error;
  }
}

function listedInFile(call: PredicateCall): RevSet {
  const { repo } = call;
  return RevSet.ascending(
    repo.external.linesOf(call.text('path')).flatMap((line) => repo.resolveHex(line.trim()) ?? []),
  );
}

function outgoing(call: PredicateCall): RevSet {
  const { repo } = call;
  const heads = headsOf(repo, allRevisions(repo));
  const missing = repo.external
    .sharedHeads(call.optionalText('path') || undefined)
    .map((shared) => only(repo, heads, RevSet.of(shared)));
  return RevSet.union(missing)
    .sorted('ascending')
    .filter((rev) => repo.unpublished().get(rev) !== 'secret');
}

function remote(call: PredicateCall): RevSet {
  const { repo } = call;
  const id = call.optionalText('id') ?? '.';
  const name = id === '.' ? repo.changeset(repo.workingParents()[0]).branch : id;
  return atMostOne(repo.external.remoteRevision(name, call.optionalText('path') || undefined));
}
