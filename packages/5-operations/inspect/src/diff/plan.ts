import { type Context, comparePaths, type FileFlag, type Node, pathToText, type RepoPath, type Rev } from '@shoal/core';
import { type Copies, pathCopies } from '@shoal/history';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { changesBetween } from '@shoal/status';
import { flagOfMode } from '@shoal/worktree';

export type DiffEndpoint = Rev | 'working';

export interface DiffRequest {
  readonly from: DiffEndpoint;
  readonly to: DiffEndpoint;
  readonly matcher: Matcher;
}

/** One version of a file. Without a node it is the one on disk. */
export interface DiffSide {
  readonly path: RepoPath;
  readonly flag: FileFlag;
  readonly node?: Node;
}

/** The two versions that one file's diff compares. At most one is missing. */
export interface FilePair {
  /** The name afterwards, or the last one of a removed file. */
  readonly path: RepoPath;
  readonly before: DiffSide | undefined;
  readonly after: DiffSide | undefined;
  readonly origin?: 'copy' | 'rename';
}

/** The files that differ, in order, without detecting copies. */
export async function changedPairs(
  repo: Repo,
  { from, to, matcher }: DiffRequest,
  context: Context,
): Promise<FilePair[]> {
  if (from === to) return [];
  if (from === 'working') {
    const forward = await changedPairs(repo, { from: to, to: from, matcher }, context);
    return forward.map(({ path, before, after }) => ({ path, before: after, after: before }));
  }
  if (to === 'working') return workingPairs(repo, from, matcher, context);
  return pairsOfNamedFiles(repo, from, to, matcher) ?? [...repo.manifest(from).diff(repo.manifest(to), matcher)];
}

/** `undefined` unless the matcher names only paths that are files on both sides, so that nothing lies below them. */
function pairsOfNamedFiles(repo: Repo, from: Rev, to: Rev, matcher: Matcher): FilePair[] | undefined {
  const pairs: FilePair[] = [];
  for (const path of matcher.roots.toSorted()) {
    const before = matcher.isExact(path) ? repo.manifestEntry(from, path) : undefined;
    const after = before && repo.manifestEntry(to, path);
    if (!before || !after) return undefined;
    if (matcher.matches(path) && (before.node !== after.node || before.flag !== after.flag))
      pairs.push({ path, before, after });
  }
  return pairs;
}

/** A file that is missing from the disk, but not marked as removed, is no change. */
async function workingPairs(repo: Repo, from: Rev, matcher: Matcher, context: Context): Promise<FilePair[]> {
  const { modified, added, removed, bad } = await changesBetween(repo, from, 'working', matcher, context);
  for (const { path, reason } of bad) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${reason}` });
  const disk = repo.workingCopy.view();
  const present = new Set([...modified, ...added]);
  return [...present, ...removed].sort().flatMap((path) => {
    const stats = present.has(path) ? disk.file(path) : undefined;
    const [before, after] = [repo.manifest(from).get(path), stats && { path, flag: flagOfMode(stats.mode) }];
    return before || after ? { path, before, after } : [];
  });
}

/** Pairs each added file with the one it was copied from. A removed source is renamed to the first of its copies. */
export async function pairCopies(
  repo: Repo,
  request: DiffRequest,
  pairs: readonly FilePair[],
  isSource: (path: RepoPath) => boolean,
  context: Context,
): Promise<readonly FilePair[]> {
  if (pairs.every(({ before }) => before)) return pairs;
  const removed = new Map(pairs.flatMap(({ path, before, after }) => (before && !after ? [[path, before]] : [])));
  const sources = await copySources(repo, request, removed, context);
  const renamed = new Set<RepoPath>();
  const paired = pairs.map((pair): FilePair => {
    const source = pair.before ? undefined : sources.get(pair.path);
    if (!source || !isSource(source.path)) return pair;
    const isRename = removed.has(source.path) && !renamed.has(source.path);
    if (isRename) renamed.add(source.path);
    return { ...pair, before: source, origin: isRename ? 'rename' : 'copy' };
  });
  return paired.filter(({ path }) => !renamed.has(path));
}

async function copySources(
  repo: Repo,
  { from, to, matcher }: DiffRequest,
  removed: ReadonlyMap<RepoPath, DiffSide>,
  context: Context,
): Promise<Map<RepoPath, DiffSide | undefined>> {
  if (from !== 'working') {
    const copies = await pathCopies(repo, from, to, matcher, context);
    return new Map([...copies].map(([path, source]) => [path, repo.manifest(from).get(source)]));
  }
  const undone: Copies = to === 'working' ? new Map() : await pathCopies(repo, to, from, matcher, context);
  return new Map(
    [...undone].sort(([a], [b]) => comparePaths(a, b)).map(([path, source]) => [source, removed.get(path)]),
  );
}
