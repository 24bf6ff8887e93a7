/** Predicates about branches, bookmarks and tags. A literal name must exist; a regexp may match nothing. */
import { NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { parseError } from '../../error.ts';
import { parseStringPattern } from '../../strings.ts';
import { atMostOne, span } from '../model/lazy-sets.ts';
import { type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { integerOf, textOf } from '../syntax/expression.ts';
import { withoutNull } from '../walks/graph.ts';
import type { PredicateCall, Predicates } from './call.ts';

export const NAME_PREDICATES: Predicates = {
  bookmark: { parameters: ['name'], select: bookmarked },
  branch: { parameters: ['set'], select: onBranch },
  id: { parameters: ['hex'], select: (call) => atMostOne(call.repo.resolveHex(call.text('hex'))) },
  named: { parameters: ['namespace'], select: named },
  rev: { parameters: ['number'], select: numbered },
  tag: { parameters: ['name'], select: tagged },
  tagged: { parameters: ['name'], select: tagged },
  wdir: { parameters: [], select: () => RevSet.of([WORKING_REV]) },
};

function named(call: PredicateCall): RevSet {
  const { repo } = call;
  const namespaces = {
    bookmarks: () => [...repo.bookmarks().values()],
    branches: () => [...repo.branchHeads().values()].flatMap((heads) => heads.findLast(isOpen) ?? heads.slice(-1)),
    tags: () => taggedRevisions(repo),
  };
  const isOpen = (rev: Rev) => !repo.changeset(rev).closesBranch;
  const chosen = lookUp('namespace', new Map(Object.entries(namespaces)), call.text('namespace'));
  return withoutNull(chosen.flatMap((list) => list()));
}

function numbered(call: PredicateCall): RevSet {
  const number = integerOf(call.expression('number'));
  if (number === undefined) throw parseError('rev expects a number');
  const exists = number === WORKING_REV || span(call.repo, NULL_REV).has(toRev(number));
  return atMostOne(exists ? toRev(number) : undefined);
}

function bookmarked(call: PredicateCall): RevSet {
  const bookmarks = call.repo.bookmarks();
  if (!call.has('name')) return withoutNull([...bookmarks.values()]);
  const pattern = call.text('name');
  if (pattern !== '.') return withoutNull(lookUp('bookmark', bookmarks, pattern));
  const active = call.repo.activeBookmark();
  if (active === undefined) throw new ShoalError('not-found', 'no active bookmark');
  return withoutNull(lookUp('bookmark', bookmarks, `literal:${active}`));
}

function tagged(call: PredicateCall): RevSet {
  const tags = call.repo.tags();
  if (call.has('name')) return RevSet.ascending(lookUp('tag', tags, call.text('name')));
  return RevSet.ascending(taggedRevisions(call.repo));
}

function taggedRevisions(repo: RevsetRepo): Rev[] {
  return [...repo.tags()].flatMap(([name, rev]) => (name === 'tip' ? [] : rev));
}

function lookUp<Value>(kind: string, names: ReadonlyMap<string, Value>, pattern: string): Value[] {
  const { literal, matches } = parseStringPattern(pattern);
  if (literal !== undefined && !names.has(literal)) throw noSuchName(kind, literal);
  return [...names].flatMap(([name, value]) => (matches(name) ? [value] : []));
}

function onBranch(call: PredicateCall): RevSet {
  return call.repo.search({ field: 'branch', matches: wantedBranches(call) });
}

/** Text that is neither a pattern nor a branch is a revision, and stands for that revision's branch. */
export function wantedBranches(call: PredicateCall): (branch: string) => boolean {
  const { repo } = call;
  const text = textOf(call.expression('set'));
  if (text !== undefined) {
    const { literal, matches } = parseStringPattern(text);
    if (literal === undefined || repo.branchHeads().has(literal)) return matches;
    if (literal !== text) throw noSuchName('branch', literal);
  }
  const branches = new Set(
    Array.from(call.set('set'), (rev) => (rev === WORKING_REV ? repo.workingBranch() : repo.changeset(rev).branch)),
  );
  return (branch) => branches.has(branch);
}

function noSuchName(kind: string, name: string): ShoalError {
  return new ShoalError('not-found', `${kind} '${name}' does not exist`);
}
