/** Predicates about changesets that were made from others: grafts, transplants, rebases and obsolescence. */
import { encodeText, NODE_SIZE, type Rev, ShoalError } from '@shoal/core';
import { allRevisions } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

const SOURCE_LABELS = ['source', 'transplant_source', 'rebase_source'];

/** With no obsolescence markers, nothing is obsolete or troubled. */
const nothing: Predicate = { parameters: [], select: (call) => withoutMarkers(call, RevSet.of([])) };

export const REWRITE_PREDICATES: Predicates = {
  contentdivergent: nothing,
  destination: { parameters: ['set'], select: destinations },
  extinct: nothing,
  hidden: nothing,
  obsolete: nothing,
  origin: { parameters: ['set'], select: origins },
  orphan: nothing,
  phasedivergent: nothing,
  successors: { parameters: ['set'], select: (call) => withoutMarkers(call, call.set('set').sorted('ascending')) },
  unstable: nothing,
};

function withoutMarkers({ repo, name }: PredicateCall, answer: RevSet): RevSet {
  if (!repo.external.hasObsolescenceMarkers()) return answer;
  throw new ShoalError('unsupported', `${name}() needs this clone's obsolescence markers, which shoal does not read`);
}

/** The changeset that `rev` was grafted, transplanted or rebased from, then that one's source, and so on. */
function sourcesOf(repo: RevsetRepo, rev: Rev): Rev[] {
  const chain = new Set(rev === WORKING_REV ? [] : [rev]);
  for (const link of chain) {
    const { extra } = repo.changeset(link);
    const [source] = SOURCE_LABELS.flatMap((label) => repo.resolveHex(hexOf(extra.get(label) ?? '')) ?? []);
    if (source !== undefined) chain.add(source);
  }
  return [...chain].slice(1);
}

/** Transplant records a node as 20 bytes. */
function hexOf(recorded: string): string {
  const bytes = encodeText(recorded);
  return bytes.length === NODE_SIZE ? bytes.toString('hex') : recorded;
}

function destinations(call: PredicateCall): RevSet {
  const { repo } = call;
  const sources = call.has('set') ? call.set('set') : allRevisions(repo);
  return allRevisions(repo).filter((rev) => sourcesOf(repo, rev).some(sources.has));
}

function origins(call: PredicateCall): RevSet {
  const { repo } = call;
  const made = call.has('set') ? call.set('set') : allRevisions(repo);
  return RevSet.ascending([...made].flatMap((rev) => sourcesOf(repo, rev).at(-1) ?? []));
}
