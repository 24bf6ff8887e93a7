import { type Context, pathFromLatin1, type RepoPath, shortNode } from '@shoal/core';
import { LineInterner } from '@shoal/delta';
import { ensureRevisions, inFetchBatches, mapOldestFirst } from '@shoal/files';
import { commitDate } from '@shoal/history';
import type { Matcher } from '@shoal/match';
import { strftime, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { keysOf, PairReader } from './contents.ts';
import { type DiffHeading, type DiffOptions, type FileDiff, formatFileDiff } from './format.ts';
import { changedPairs, type DiffEndpoint, type DiffRequest, type FilePair, pairCopies } from './plan.ts';

interface DiffPlan<Request> {
  readonly request: Request;
  readonly pairs: readonly FilePair[];
}

/** The diff of each file that differs, in order. */
export async function* diff(
  repo: Repo,
  from: DiffEndpoint,
  to: DiffEndpoint,
  matcher: Matcher,
  options: DiffOptions,
  context: Context,
): AsyncGenerator<FileDiff> {
  for await (const [, files] of plannedDiffs(repo, [{ from, to, matcher }], options, context)) yield* files;
}

/**
 * Each request with its diff, in order. Requests are taken lazily, and many share one fetch. In git's format a second
 * fetch may follow, for the sources of copies.
 */
export async function* diffEach<Request extends DiffRequest>(
  repo: Repo,
  requests: Iterable<Request> | AsyncIterable<Request>,
  options: DiffOptions,
  context: Context,
): AsyncGenerator<readonly [Request, FileDiff[]]> {
  for await (const [request, files] of plannedDiffs(repo, requests, options, context)) {
    const all: FileDiff[] = [];
    for await (const file of files) all.push(file);
    yield [request, all];
  }
}

/** Each diff must be read to its end before the next is asked for. */
async function* plannedDiffs<Request extends DiffRequest>(
  repo: Repo,
  requests: Iterable<Request> | AsyncIterable<Request>,
  options: DiffOptions,
  context: Context,
): AsyncGenerator<readonly [Request, AsyncIterable<FileDiff>]> {
  const isShown = (path: RepoPath) => !options.root || path.startsWith(`${options.root}/`);
  const age = ({ to }: Request) => (to === 'working' ? WORKING_REV : to);
  const plans = mapOldestFirst(requests, age, async (request): Promise<DiffPlan<Request>> => {
    return { request, pairs: (await changedPairs(repo, request, context)).filter(({ path }) => isShown(path)) };
  });
  const withCopies = async (batch: readonly DiffPlan<Request>[]): Promise<DiffPlan<Request>[]> => {
    // An added file's history, which tells whether it is a copy, comes with its contents.
    await ensureRevisions(repo, keysOf(batch.flatMap(({ pairs }) => pairs)), context);
    const paired: DiffPlan<Request>[] = [];
    const pair = async ({ request, pairs }: DiffPlan<Request>) => ({
      request,
      pairs: await pairCopies(repo, request, pairs, isShown, context),
    });
    for await (const plan of mapOldestFirst(batch, ({ request }) => age(request), pair)) paired.push(plan);
    return paired;
  };
  let last: { readonly path: RepoPath; readonly interner: LineInterner } | undefined;
  const internerFor = (path: RepoPath) => {
    if (last?.path === path) return last.interner;
    last = { path, interner: new LineInterner(options) };
    return undefined;
  };
  for await (const planned of inFetchBatches(plans, ({ pairs }) => pairs.length, context)) {
    const batch = options.git ? await withCopies(planned) : planned;
    const reader = new PairReader(
      repo,
      batch.flatMap(({ pairs }) => pairs),
      options,
      context,
    );
    for (const plan of batch) yield [plan.request, formatPlan(repo, plan, reader, options, internerFor)];
  }
}

async function* formatPlan(
  repo: Repo,
  { request, pairs }: DiffPlan<DiffRequest>,
  reader: PairReader,
  options: DiffOptions,
  internerFor: (path: RepoPath) => LineInterner | undefined,
): AsyncGenerator<FileDiff> {
  const heading = headingOf(repo, request, options);
  for (const pair of pairs) {
    const { contents, arePlaceholders } = await reader.read(pair);
    const shown = arePlaceholders ? { ...options, noBinary: true } : options;
    const file = await formatFileDiff(
      options.root ? relativeTo(options.root, pair) : pair,
      contents,
      heading,
      shown,
      internerFor(pair.path),
    );
    if (file) yield file;
  }
}

function headingOf(repo: Repo, { from, to }: DiffRequest, { fullNodes }: DiffOptions): DiffHeading {
  const { changelog } = repo.store;
  const dateOf = (end: DiffEndpoint) =>
    strftime(end === 'working' ? commitDate(repo.config) : changelog.read(end).date);
  const nodes = [from, to].flatMap((end) => (end === 'working' ? [] : changelog.node(end)));
  return { nodes: fullNodes ? nodes : nodes.map(shortNode), dates: [dateOf(from), dateOf(to)] };
}

function relativeTo(root: RepoPath, pair: FilePair): FilePair {
  const shorten = (path: RepoPath) => pathFromLatin1(path.slice(root.length + 1));
  const [before, after] = [pair.before, pair.after].map(
    (version) => version && { ...version, path: shorten(version.path) },
  );
  return { ...pair, path: shorten(pair.path), before, after };
}
