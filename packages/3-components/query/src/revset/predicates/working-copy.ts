/**
 * No predicate lists the working copy, but in `wdir() and merge()` it is put to the predicate's test like any other
 * revision.
 */
import { NULL_REV, pathToText } from '@shoal/core';
import { parseDateRange } from '../../date/range.ts';
import { parseSubstringPattern } from '../../strings.ts';
import { type RevsetRepo, WORKING_REV, type WorkingChange } from '../model/repo.ts';
import type { PredicateCall } from './call.ts';
import { wantedBranches } from './names.ts';

type Test = (call: PredicateCall) => boolean;

const CHANGES: readonly WorkingChange[] = ['added', 'modified', 'removed'];

const byUser: Test = (call) => parseSubstringPattern(call.text('string'))(call.repo.working.user());

export const WORKING_COPY_TESTS = new Map<string, Test>([
  ['adds', changing(['added'])],
  ['author', byUser],
  ['branch', (call) => wantedBranches(call)(call.repo.workingBranch())],
  ['contains', (call) => call.repo.files.tracked(matcherOf(call)).length > 0],
  ['date', isDatedNow],
  ['desc', (call) => parseSubstringPattern(call.text('string'))('')],
  ['draft', ({ repo }) => phaseOf(repo) === 'draft'],
  ['file', changing(CHANGES)],
  ['keyword', hasKeyword],
  ['merge', ({ repo }) => repo.workingParents()[1] !== NULL_REV],
  ['modifies', changing(['modified'])],
  ['public', ({ repo }) => phaseOf(repo) === 'public'],
  ['removes', changing(['removed'])],
  ['secret', ({ repo }) => phaseOf(repo) === 'secret'],
  ['user', byUser],
]);

function matcherOf(call: PredicateCall) {
  return call.repo.files.matcher(call.text('pattern'), 'glob')(WORKING_REV);
}

function changing(changes: readonly WorkingChange[]): Test {
  return (call) => changes.flatMap(call.repo.working.changed).some(matcherOf(call).matches);
}

function isDatedNow(call: PredicateCall): boolean {
  const now = Math.floor(call.repo.now());
  const { start, end } = parseDateRange(call.text('interval'), now);
  return start <= now && now <= end;
}

function hasKeyword(call: PredicateCall): boolean {
  const { working } = call.repo;
  const wanted = call.text('string').toLowerCase();
  const texts = [working.user(), ...CHANGES.flatMap(working.changed).map(pathToText)];
  return texts.some((text) => text.toLowerCase().includes(wanted));
}

/** The phase that a commit would have. */
function phaseOf(repo: RevsetRepo): string {
  const phases = [repo.working.lowestPhase(), ...repo.workingParents().map((rev) => repo.unpublished().get(rev))];
  return ['secret', 'draft'].find((phase) => phases.includes(phase)) ?? 'public';
}
