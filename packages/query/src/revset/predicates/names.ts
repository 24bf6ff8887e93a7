/** Predicates about branches, bookmarks and tags. A literal name must exist; a regexp may match nothing. */
import { NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { parseStringPattern } from '../../strings.ts';
import type { Call, Predicates } from '../call.ts';
import { withoutNull } from '../graph.ts';
import { RevSet } from '../set.ts';
import { allRevisions } from '../sources.ts';
import { textOf } from '../syntax.ts';

const DEFAULT_BRANCH = 'default';

export const NAMES: Predicates = {
  bookmark: { parameters: ['name'], select: bookmarked },
  branch: { parameters: ['set'], select: onBranch },
  tag: { parameters: ['name'], select: tagged },
};

function bookmarked(call: Call): RevSet {
  const bookmarks = call.repo.bookmarks();
  if (!call.has('name')) return withoutNull([...bookmarks.values()]);
  const pattern = call.text('name');
  if (pattern !== '.') return withoutNull(lookUp('bookmark', bookmarks, pattern));
  const active = call.repo.activeBookmark();
  if (active === undefined) throw new ShoalError('not-found', 'no active bookmark');
  return withoutNull(lookUp('bookmark', bookmarks, `literal:${active}`));
}

function tagged(call: Call): RevSet {
  const tags = call.repo.tags();
  if (call.has('name')) return RevSet.ascending(lookUp('tag', tags, call.text('name')));
  return RevSet.ascending([...tags].flatMap(([name, rev]) => (name === 'tip' ? [] : rev)));
}

function lookUp(kind: string, names: ReadonlyMap<string, Rev>, pattern: string): Rev[] {
  const { literal, matches } = parseStringPattern(pattern);
  if (literal !== undefined && !names.has(literal)) throw noSuchName(kind, literal);
  return [...names].flatMap(([name, rev]) => (matches(name) ? rev : []));
}

function onBranch(call: Call): RevSet {
  const isWanted = wantedBranches(call);
  return allRevisions(call.repo).filter((rev) => isWanted(call.repo.branch(rev)));
}

/** Text that is neither a pattern nor a branch is a revision, and stands for that revision's branch. */
function wantedBranches(call: Call): (branch: string) => boolean {
  const { repo } = call;
  const text = textOf(call.expression('set'));
  if (text !== undefined) {
    const { literal, matches } = parseStringPattern(text);
    if (literal === undefined || repo.branchHeads().has(literal)) return matches;
    if (literal !== text) throw noSuchName('branch', literal);
  }
  const branches = new Set(
    Array.from(call.set('set'), (rev) => (rev === NULL_REV ? DEFAULT_BRANCH : repo.branch(rev))),
  );
  return (branch) => branches.has(branch);
}

function noSuchName(kind: string, name: string): ShoalError {
  return new ShoalError('not-found', `${kind} '${name}' does not exist`);
}
