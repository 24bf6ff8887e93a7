/** Predicates that ask a server, a file, or the state of an unfinished command. */
import { isShoalError, type Rev, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import type { BisectMark, RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { allRevisions, atMostOne } from '../model/sources.ts';
import { ancestors, between, descendants, headsOf, only } from '../walks/graph.ts';
import type { Call, Predicate, Predicates } from './call.ts';

const BISECT_MARKS: readonly BisectMark[] = ['good', 'bad', 'skip', 'current'];

const bisect: Predicate = { parameters: ['status'], select: bisected };

export const OUTSIDE: Predicates = {
  bisect,
  bisected: bisect,
  bundle: { parameters: [], select: refuseBundle },
  conflictlocal: { parameters: [], select: ({ repo }) => atMostOne(repo.outside.conflictSide('local')) },
  conflictother: { parameters: [], select: ({ repo }) => atMostOne(repo.outside.conflictSide('other')) },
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

function bisected(call: Call): RevSet {
  const { repo } = call;
  const status = call.text('status').toLowerCase();
  const marked = (mark: BisectMark) => RevSet.ascending(repo.outside.bisectMarks(mark));
  const mark = BISECT_MARKS.find((known) => known === status);
  if (mark) return marked(mark);

  const [good, bad] = [marked('good'), marked('bad')];
  const [belowGood, belowBad] = [ancestors(repo, good), ancestors(repo, bad)];
  // The search may be for the first good changeset after bad ones.
  const wentBad = between(repo, good, bad).first() !== undefined;
  const [goods, bads] = wentBad ? [belowGood, descendants(repo, bad)] : [descendants(repo, good), belowBad];
  const range = RevSet.union([between(repo, good, bad), between(repo, bad, good)]);
  const pruned = RevSet.union([goods, bads, marked('skip')]);
  const ignored = RevSet.union([belowBad.subtract(belowGood), belowGood.subtract(belowBad)]).subtract(range);
  const sets = new Map(Object.entries({ goods, bads, range, pruned, untested: range.subtract(pruned), ignored }));
  const set = sets.get(status);
  if (!set) throw parseError('invalid bisect state');
  return set.sorted('ascending');
}

/** Each line starts with a revision. Those that are not here do not count. */
function inExternalData(call: Call): RevSet {
  const lines = call.repo.outside.externalData(call.text('source'));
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

function listedInFile(call: Call): RevSet {
  const { repo } = call;
  return RevSet.ascending(
    repo.outside.linesOf(call.text('path')).flatMap((line) => repo.resolveHex(line.trim()) ?? []),
  );
}

function outgoing(call: Call): RevSet {
  const { repo } = call;
  const heads = headsOf(repo, allRevisions(repo));
  const missing = repo.outside
    .sharedHeads(call.optionalText('path') || undefined)
    .map((shared) => only(repo, heads, RevSet.of(shared)));
  return RevSet.union(missing)
    .sorted('ascending')
    .filter((rev) => repo.unpublished().get(rev) !== 'secret');
}

function remote(call: Call): RevSet {
  const { repo } = call;
  const id = call.optionalText('id') ?? '.';
  const name = id === '.' ? repo.changeset(repo.workingParents()[0]).branch : id;
  return atMostOne(repo.outside.remoteRevision(name, call.optionalText('path') || undefined));
}
