import {
  type Context,
  comparePaths,
  EVERY_FILE,
  fileKeyId,
  NULL_REV,
  type RepoPath,
  type Rev,
  type Scope,
  unionOf,
} from '@shoal/core';
import { ensureRevisions } from '@shoal/files';
import { matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { Manifest, ManifestEntry } from '@shoal/revlog';
import { type Dirstate, isTracked } from '@shoal/worktree';
import { commonAncestor } from '../graph/common-ancestor.ts';
import { fileAncestors, newestAncestor } from './file-ancestors.ts';
import { LinkRevs } from './link-revs.ts';

/** From the name that a file has now to the name that it was copied or moved from. */
export type Copies = Map<RepoPath, RepoPath>;

/**
 * The files of `to` that `matcher` selects and that descend from a file of `from` with another name. Only a file's
 * history tells this, so the files that were added between the two are fetched, in one batch. No file outside
 * `within` is fetched on the way back from `from` to where the two fork.
 */
export async function pathCopies(
  repo: Repo,
  from: Rev,
  to: Rev | 'working',
  matcher: Scope,
  context: Context,
  within = EVERY_FILE,
): Promise<Copies> {
  if (to !== 'working') return committedCopies(repo, from, to, matcher, within, context);
  const dirstate = repo.dirstate.read();
  const copies = await workingCopies(repo, from, dirstate, matcher, context, within);
  return new Map([...copies].filter(([path]) => matcher.matches(path)));
}

/** Like `pathCopies`, for a dirstate that is already read. */
export async function workingCopies(
  repo: Repo,
  from: Rev,
  { p1, entries }: Dirstate,
  matcher: Scope,
  context: Context,
  within = EVERY_FILE,
): Promise<Copies> {
  const parent = repo.parentRev(p1);
  const uncommitted: Copies = new Map();
  for (const [path, { tracked, copySource }] of entries.nonNormal()) {
    if (copySource && tracked && matcher.matches(path)) uncommitted.set(path, copySource);
  }
  if (from === NULL_REV) return new Map();
  if (from === parent) return uncommitted;
  const wanted = unionOf(matcher, matchFiles(uncommitted.values()));
  const copies = chain(await committedCopies(repo, from, parent, wanted, within, context), uncommitted);
  return between(repo.manifest(from), (path) => isTracked(entries.get(path)), copies);
}

/** The file revisions whose histories `pathCopies` reads, so that a caller can fetch them in one batch with others. */
export function filesToTrace(repo: Repo, from: Rev, to: Rev, within = EVERY_FILE, matcher = within): ManifestEntry[] {
  if (from === to || from === NULL_REV || to === NULL_REV) return [];
  const fork = commonAncestor(repo, from, to);
  return fork === NULL_REV ? [] : [...addedFiles(repo, fork, from, within), ...addedFiles(repo, fork, to, matcher)];
}

/** Traces copies back from `from` to the common ancestor, undoing renames, and then forward to `to`. */
async function committedCopies(
  repo: Repo,
  from: Rev,
  to: Rev,
  matcher: Scope,
  within: Scope,
  context: Context,
): Promise<Copies> {
  const toTrace = filesToTrace(repo, from, to, within, matcher);
  if (toTrace.length === 0) return new Map();
  await ensureRevisions(repo, toTrace, context);
  const fork = commonAncestor(repo, from, to);
  const [atFork, start, end] = [repo.manifest(fork), repo.manifest(from), repo.manifest(to)];
  const undone = await origins(repo, addedFiles(repo, fork, from, within), [atFork], context);
  const done = await origins(repo, addedFiles(repo, fork, to, matcher), [atFork, start], context);
  const backwards: Copies = new Map();
  for (const [path, source] of [...undone].sort(([a], [b]) => comparePaths(a, b))) {
    if (done.get(path) === source) done.delete(path);
    else if (matcher.matches(source) && !start.get(source)) backwards.set(source, path);
  }
  return between(start, (path) => end.get(path) !== undefined, chain(backwards, done));
}

function addedFiles(repo: Repo, ancestor: Rev, rev: Rev, matcher: Scope): ManifestEntry[] {
  if (ancestor === rev) return [];
  const changes = [...repo.manifest(ancestor).diff(repo.manifest(rev), matcher)];
  return changes.flatMap(({ before, after }) => (after && !before ? after : []));
}

/** For each file, the name of its newest ancestor that one of `manifests` holds. */
async function origins(
  repo: Repo,
  files: readonly ManifestEntry[],
  manifests: readonly Manifest[],
  context: Context,
): Promise<Copies> {
  const copies: Copies = new Map();
  const links = new LinkRevs(repo);
  for (const [file, ...earlier] of await fileAncestors(repo, files, context)) {
    const paths = [...new Set(earlier.map(({ path }) => path))];
    const held = new Set(
      paths.flatMap((path) => manifests.flatMap((manifest) => manifest.get(path) ?? [])).map(fileKeyId),
    );
    const candidates = earlier.filter((ancestor) => held.has(fileKeyId(ancestor)));
    // Linkrevs are costly, and matter only where there is a choice of names.
    const hasChoice = file && candidates.some(({ path }) => path !== candidates[0]?.path);
    const origin = hasChoice ? newestAncestor(file, (ancestor) => held.has(fileKeyId(ancestor)), links) : candidates[0];
    if (file && origin) copies.set(file.path, origin.path);
  }
  return copies;
}

function chain(first: Copies, then: Copies): Copies {
  return new Map([...first, ...[...then].map(([path, source]) => [path, first.get(source) ?? source] as const)]);
}

function between(start: Manifest, isAtEnd: (path: RepoPath) => boolean, copies: Copies): Copies {
  return new Map([...copies].filter(([path, source]) => path !== source && start.get(source) && isAtEnd(path)));
}
