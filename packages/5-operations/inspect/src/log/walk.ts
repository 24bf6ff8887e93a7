import { type Context, checkpoint, NULL_REV, type RepoPath, type Rev, ROOT_PATH, type Scope } from '@shoal/core';
import { ChangesetIndex, LinkRevs, visibleView } from '@shoal/history';
import { type Matcher, matchFiles } from '@shoal/match';
import { quoteString, RevSet, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { selectRevision, selectRevSet } from '@shoal/select';
import { sparseScope } from '@shoal/status';
import { canFollow, followFiles, hasFileHistories } from './file-log.ts';

export interface LogQuery {
  /** None means every changeset, newest first, or with `follow` the working copy's parent. */
  readonly revsets: readonly string[];
  readonly follow: 'all' | 'first' | undefined;
  readonly date: string | undefined;
  readonly keywords: readonly string[];
  readonly users: readonly string[];
  readonly branches: readonly string[];
  readonly bookmarks?: readonly string[];
  readonly prune: readonly string[];
  readonly noMerges: boolean;
  readonly onlyMerges: boolean;
  readonly matcher: Matcher;
  /**
   * Whether changesets are chosen from the files' own histories, and not from the changesets' lists of files. That
   * works only for plain file names.
   */
  readonly byFileHistory: boolean;
  /** Take only changesets that list a file of the sparse checkout. */
  readonly sparse?: boolean;
  /** Take only these. */
  readonly among?: RevSet | undefined;
  readonly newestFirst: boolean;
  readonly limit: number;
}

export interface LogWalk {
  /** The changesets, which are found lazily. */
  readonly revs: AsyncIterable<Rev>;
  /** The files that were asked about, under the names that they had in `rev`. */
  readonly filesOf: (rev: Rev) => Matcher;
  /** Whether `revs` includes all the ancestors of each of its members. */
  readonly holdsAncestors: boolean;
}

/** After this many changesets, the walk yields to the event loop, so that output is flushed and Ctrl-C is noticed. */
const REVS_PER_CHECKPOINT = 256;

/** Chooses changesets as `hg log` does. Bad input fails here, before any is listed. */
export async function walkLog(repo: Repo, query: LogQuery, context: Context): Promise<LogWalk> {
  const { matcher, follow, limit } = query;
  const conditions = await conditionsOf(repo, query, context);
  const checkout = query.sparse && repo.isSparse ? await sparseScope(repo, context) : undefined;
  const isFiltered = conditions.length > 0 || !matcher.always || checkout !== undefined || query.among !== undefined;
  const named = await namedRevisions(
    repo,
    query,
    isFiltered || follow || query.newestFirst ? Infinity : limit,
    context,
  );
  const starts = follow ? [...(named ?? repo.workingParents().slice(0, 1))] : [];

  // `.` makes the other names needless, but one that does not exist is still an error.
  if (follow && matcher.always && query.byFileHistory) canFollow(repo, matcher.files, named && starts);
  const byHistory =
    !matcher.always &&
    query.byFileHistory &&
    (follow ? canFollow(repo, matcher.files, named && starts) : hasFileHistories(repo, matcher.files));
  const followed =
    follow && byHistory ? await followFiles(repo, starts, matcher.files, follow === 'first', context) : undefined;
  const index = new ChangesetIndex(repo);
  const listing = (roots: readonly RepoPath[], scope: Scope) =>
    index.search({ field: 'path', roots, matches: (path) => scope.matches(path) });
  const byFiles = [
    byHistory && !follow && RevSet.ascending(new LinkRevs(repo, index).ofFiles(matcher.files)),
    !matcher.always && !byHistory && listing(matcher.roots, matcher),
    checkout && listing([ROOT_PATH], checkout),
    query.among,
  ].flatMap((set) => set || []);
  const meeting = (subject: readonly string[]) =>
    selectRevSet(repo, [[...subject, ...conditions].map((part) => `(${part})`).join(' and ')], context, {
      allowWorking: true,
      withAliases: false,
    });
  const wanted = conditions.length > 0 ? await meeting([]) : undefined;
  const wantsWorking = !wanted || (named?.has(WORKING_REV) === true && (await meeting(['wdir()'])).has(WORKING_REV));
  const filters = wanted ? [...byFiles, wanted] : byFiles;

  const view = visibleView(repo);
  let candidates: Iterable<Rev> | undefined = named;
  if (follow) candidates = followed ? followed.keys() : ancestorsOf(repo, starts, follow, named?.has(NULL_REV));
  // With no other order to keep, the first filter is listed, and so what it leaves out costs nothing.
  candidates ??=
    filters
      .shift()
      ?.sorted('descending')
      .filter((rev) => view.has(rev)) ?? view.newestFirst();
  // The working copy lists no files, and counts as touching any.
  const takesWorking = (set: RevSet) => (set === wanted ? wantsWorking : !byHistory);
  const isWanted = (rev: Rev) => filters.every((set) => (rev === WORKING_REV && takesWorking(set)) || set.has(rev));
  return {
    revs: preloaded(repo, candidates, isWanted, limit, context),
    filesOf: (rev) => (followed ? matchFiles(followed.get(rev) ?? []) : matcher),
    holdsAncestors: !isFiltered && limit === Infinity && (follow ? follow === 'all' : !named),
  };
}

/** The changesets that `log` gives for these files, with no other filter. */
export function changesetsOfFiles(
  repo: Repo,
  query: Pick<LogQuery, 'revsets' | 'matcher' | 'byFileHistory' | 'follow'>,
  context: Context,
): Promise<LogWalk> {
  const unfiltered = {
    date: undefined,
    keywords: [],
    users: [],
    branches: [],
    prune: [],
    noMerges: false,
    onlyMerges: false,
  };
  const whole = { ...query, ...unfiltered, newestFirst: false, limit: Infinity };
  return walkLog(repo, whole, context);
}

/** The first `limit` candidates that are wanted. Their changesets are read together, a few hundred at a time. */
async function* preloaded(
  repo: Repo,
  candidates: Iterable<Rev>,
  isWanted: (rev: Rev) => boolean,
  limit: number,
  { signal }: Context,
): AsyncGenerator<Rev> {
  const walk = candidates[Symbol.iterator]();
  for (let [left, isOver] = [limit, false]; left > 0 && !isOver; ) {
    const batch: Rev[] = [];
    try {
      for (let seen = 0; seen < REVS_PER_CHECKPOINT && batch.length < left && !isOver; seen++) {
        const next = walk.next();
        if (next.done) isOver = true;
        else if (isWanted(next.value)) batch.push(next.value);
      }
    } finally {
      // What was found before a damaged changeset is still shown.
      repo.store.changelog.preload(batch);
      yield* batch;
    }
    left -= batch.length;
    if (left > 0 && !isOver) await checkpoint(signal);
  }
}

async function namedRevisions(
  repo: Repo,
  { revsets, newestFirst }: LogQuery,
  limit: number,
  context: Context,
): Promise<RevSet | undefined> {
  if (revsets.length === 0) return undefined;
  const refine = (set: RevSet) => (newestFirst ? set.sorted('descending') : limit < Infinity ? set.take(limit) : set);
  return selectRevSet(repo, revsets, context, { allowWorking: true, refine });
}

/** Revsets that a changeset must all be in. */
async function conditionsOf(repo: Repo, query: LogQuery, context: Context): Promise<string[]> {
  const branches: string[] = [];
  for (const name of query.branches) {
    const isBranch = visibleView(repo).branchHeads().has(name);
    branches.push(
      isBranch ? name : repo.store.changelog.read(await selectRevision(repo, quoteString(name), context)).branch,
    );
  }
  const anyOf = (predicate: string, values: readonly string[], prefix = '') =>
    values.map((value) => `${predicate}(${quoteString(prefix + value)})`).join(' or ');
  return [
    query.noMerges && 'not merge()',
    query.onlyMerges && 'merge()',
    anyOf('date', query.date === undefined ? [] : [query.date]),
    anyOf('branch', branches, 'literal:'),
    query.bookmarks?.map((name) => `(${bookmarkRevset(name)})`).join(' or '),
    anyOf('user', query.users, 'literal:'),
    anyOf('keyword', query.keywords),
    ...query.prune.map((name) => `not ancestors(${quoteString(name)})`),
  ].flatMap((condition) => condition || []);
}

function* ancestorsOf(repo: Repo, starts: readonly Rev[], follow: 'all' | 'first', withNull = false): Generator<Rev> {
  const { changelog } = repo.store;
  const cut = ([p1, p2]: readonly [Rev, Rev]) => [p1, follow === 'all' ? p2 : NULL_REV] as const;
  if (starts.includes(WORKING_REV)) yield WORKING_REV;
  const heads = starts.flatMap((rev) => (rev === WORKING_REV ? cut(repo.workingParents()) : rev));
  yield* ancestors({ parents: (rev) => cut(changelog.parents(rev)) }, heads);
  if (withNull) yield NULL_REV;
}

/** The changesets that only this bookmark leads to. */
export function bookmarkRevset(name: string): string {
  const own = `bookmark(${quoteString(`literal:${name}`)})`;
  return `ancestors(${own}) - ancestors(head() - ${own}) - ancestors(bookmark() - ${own})`;
}
