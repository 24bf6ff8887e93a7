/** Predicates about what one changeset records, and about its phase. */
import { pathFromText, pathToText } from '@shoal/core';
import type { Changeset } from '@shoal/revlog';
import { parseDateRange } from '../../date/range.ts';
import { compileRegexp, parseStringPattern, parseSubstringPattern } from '../../strings.ts';
import { allRevisions } from '../model/lazy-sets.ts';
import type { RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

type Test = (changeset: Changeset) => boolean;

export const ATTRIBUTE_PREDICATES: Predicates = {
  author: { parameters: ['string'], select: byUser },
  closed: testing([], () => (changeset) => changeset.closesBranch),
  converted: testing(['id'], converted),
  date: { parameters: ['interval'], select: dated },
  desc: { parameters: ['string'], select: described },
  draft: { parameters: [], select: ({ repo }) => inPhase(repo, 'draft') },
  extra: testing(['label', 'value'], withExtra),
  grep: testing(['regex'], withRegexp),
  keyword: { parameters: ['string'], select: withKeyword },
  public: { parameters: [], select: ({ repo }) => allRevisions(repo).subtract(RevSet.of(repo.unpublished().keys())) },
  secret: { parameters: [], select: ({ repo }) => inPhase(repo, 'secret') },
  user: { parameters: ['string'], select: byUser },
};

function testing(parameters: readonly string[], prepare: (call: PredicateCall) => Test): Predicate {
  return {
    parameters,
    select: (call) => {
      const test = prepare(call);
      return allRevisions(call.repo).filter((rev) => test(call.repo.changeset(rev)));
    },
  };
}

function byUser(call: PredicateCall): RevSet {
  return call.repo.search({ field: 'user', matches: parseSubstringPattern(call.text('string')) });
}

function described(call: PredicateCall): RevSet {
  const { repo } = call;
  const pattern = call.text('string');
  const matches = parseSubstringPattern(pattern);
  const containing = pattern.startsWith('re:') ? undefined : parseStringPattern(pattern).literal;
  const candidates = containing === undefined ? allRevisions(repo) : repo.search({ field: 'text', containing });
  return candidates.filter((rev) => matches(repo.changeset(rev).description));
}

function converted(call: PredicateCall): Test {
  const prefix = call.optionalText('id') ?? '';
  return ({ extra }) => extra.get('convert_revision')?.startsWith(prefix) ?? false;
}

function dated(call: PredicateCall): RevSet {
  return call.repo.search({ field: 'date', ...parseDateRange(call.text('interval'), call.repo.now()) });
}

function withExtra(call: PredicateCall): Test {
  const label = call.text('label');
  const { matches } = parseStringPattern(call.optionalText('value') ?? 're:');
  return ({ extra, branch }) => {
    const value = label === 'branch' ? branch : extra.get(label);
    return value !== undefined && matches(value);
  };
}

function withRegexp(call: PredicateCall): Test {
  const regexp = compileRegexp(call.text('regex'), { problem: 'invalid match pattern' });
  return ({ files, user, description }) =>
    [pathFromText(user), pathFromText(description), ...files].some((bytes) => regexp.test(bytes));
}

function withKeyword(call: PredicateCall): RevSet {
  const { repo } = call;
  const containing = call.text('string').toLowerCase();
  const isIn = (text: string) => text.toLowerCase().includes(containing);
  return repo.search({ field: 'text', containing }).filter((rev) => {
    const changeset = repo.changeset(rev);
    return (
      isIn(changeset.user) || isIn(changeset.description) || changeset.files.some((path) => isIn(pathToText(path)))
    );
  });
}

function inPhase(repo: RevsetRepo, wanted: 'draft' | 'secret'): RevSet {
  return RevSet.ascending([...repo.unpublished()].flatMap(([rev, phase]) => (phase === wanted ? rev : [])));
}
