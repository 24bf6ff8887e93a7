/** Predicates about changesets that were made from others: grafts, transplants, rebases and obsolescence. */
import { encodeText, NODE_SIZE, type Rev } from '@shoal/core';
import { allRevisions } from '../model/lazy-sets.ts';
import { type EvolutionState, type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

const SOURCE_LABELS = ['source', 'transplant_source', 'rebase_source'];

export const REWRITE_PREDICATES: Predicates = {
  allpredecessors: related('predecessors', 'without'),
  allsuccessors: related('successors', 'without'),
  contentdivergent: inState('content-divergent'),
  destination: { parameters: ['set'], select: destinations },
  extinct: inState('extinct'),
  hidden: inState('hidden'),
  obsolete: inState('obsolete'),
  origin: { parameters: ['set'], select: origins },
  orphan: inState('orphan'),
  phasedivergent: inState('phase-divergent'),
  predecessors: related('predecessors', 'with'),
  successors: related('successors', 'with'),
  unstable: inState('orphan', 'phase-divergent', 'content-divergent'),
};

function inState(...states: EvolutionState[]): Predicate {
  return {
    parameters: [],
    select: ({ repo }) => RevSet.ascending(states.flatMap((state) => repo.evolution.inState(state))),
  };
}

/** `own` says whether the result has the changesets that were given. */
function related(direction: 'successors' | 'predecessors', own: 'with' | 'without'): Predicate {
  return {
    parameters: ['set'],
    select(call) {
      const revs = [...call.set('set')].filter((rev) => rev !== WORKING_REV);
      const find = (rev: Rev) => call.repo.evolution.related(direction, [rev]).filter((other) => other !== rev);
      return RevSet.ascending(own === 'with' ? call.repo.evolution.related(direction, revs) : revs.flatMap(find));
    },
  };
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
