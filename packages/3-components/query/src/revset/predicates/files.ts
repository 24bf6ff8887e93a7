/** Predicates about the files that a changeset has or changes. */
import {
  COMPARED_LINE_BYTES,
  type FileKey,
  fileAsString,
  NULL_REV,
  pathFromLatin1,
  pathFromText,
  pathToText,
  type RepoPath,
  type Rev,
  requireRoomForLines,
} from '@shoal/core';
import type { ManifestEntry } from '@shoal/revlog';
import { compileRegexp, parseStringPattern } from '../../strings.ts';
import { allRevisions } from '../model/lazy-sets.ts';
import type { RevsetRepo } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { parentRevsOf } from '../walks/graph.ts';
import type { Predicate, PredicateCall, Predicates } from './call.ts';

/** A file in a changeset's first parent and in the changeset. */
export type ManifestEntryPair = readonly [before: ManifestEntry | undefined, after: ManifestEntry | undefined];

export const SUBREPO_STATE = pathFromText('.hgsubstate');

export const FILE_PREDICATES: Predicates = {
  adds: changing(([before]) => !before),
  contains: { parameters: ['pattern'], select: containing },
  diffcontains: { parameters: ['pattern'], select: diffContaining },
  // Only a clone with ellipsis revisions has any, and that is refused.
  ellipsis: { parameters: [], select: () => RevSet.ascending([]) },
  file: { parameters: ['pattern'], select: touching },
  modifies: changing(([before, after]) => Boolean(before && after)),
  removes: changing(([, after]) => !after),
  subrepo: { parameters: ['pattern'], select: changingSubrepo },
};

/** Those of `paths` that differ from the first parent. */
export function changesOf(repo: RevsetRepo, rev: Rev, paths: readonly RepoPath[]): ManifestEntryPair[] {
  if (paths.length === 0) return [];
  const [before, after] = [repo.files.manifest(parentRevsOf(repo, rev)[0]), repo.files.manifest(rev)];
  return paths
    .map((path): ManifestEntryPair => [before.get(path), after.get(path)])
    .filter(([old, now]) => old?.node !== now?.node || old?.flag !== now?.flag);
}

/** A test that reads manifests or contents runs only on the revisions that pass all other tests. */
function costly(repo: RevsetRepo, test: (rev: Rev) => boolean): RevSet {
  return allRevisions(repo).filterLast(test);
}

/** A file's contents, with one char for each byte. A missing file is empty. */
export function textOfFile({ files }: RevsetRepo, key: FileKey | undefined): string {
  const contents = key && files.contents(key);
  if (!contents) return '';
  requireRoomForLines([contents], pathToText(key.path), 2 * COMPARED_LINE_BYTES);
  return fileAsString(contents, pathToText(key.path));
}

/** Makes a set from a test that uses the pattern of `call`. A fileset may read contents. */
function matching(call: PredicateCall, test: (rev: Rev, matches: (path: RepoPath) => boolean) => boolean): RevSet {
  const { files } = call.repo;
  const pattern = call.text('pattern');
  const matcherAt = files.matcher(pattern, 'glob');
  const testOne = (rev: Rev) => test(rev, matcherAt(rev).matches);
  return costly(call.repo, pattern.startsWith('set:') ? files.inBatches(testOne) : testOne);
}

/** The changesets that list a file that matches. A fileset has to be tried in each, so then there is no index to ask. */
function listing(call: PredicateCall): RevSet | undefined {
  const pattern = call.text('pattern');
  if (pattern.startsWith('set:')) return undefined;
  const { roots, matches } = call.repo.files.matcher(pattern, 'glob')(NULL_REV);
  return call.repo.search({ field: 'path', roots, matches });
}

function touching(call: PredicateCall): RevSet {
  return listing(call) ?? matching(call, (rev, matches) => call.repo.changeset(rev).files.some(matches));
}

function changing(isWanted: (change: ManifestEntryPair) => boolean): Predicate {
  const select = (call: PredicateCall) => {
    const changed = matching(call, (rev, matches) => {
      const { repo } = call;
      const listed = repo.changeset(rev).files.filter(matches);
      const [p1, p2] = repo.parents(rev);
      if (listed.length === 0 || p2 === NULL_REV) return changesOf(repo, rev, listed).some(isWanted);
      // A merge does not list what it takes unchanged from its second parent.
      const changes = [...repo.files.manifest(p1).diff(repo.files.manifest(rev))];
      return changes.some(({ path, before, after }) => matches(path) && isWanted([before, after]));
    });
    return listing(call)?.intersect(changed) ?? changed;
  };
  return { parameters: ['pattern'], select };
}

function containing(call: PredicateCall): RevSet {
  const { files } = call.repo;
  const path = files.plainPath(call.text('pattern'));
  if (path !== undefined) return costly(call.repo, (rev) => files.storedManifest(rev).get(path) !== undefined);
  return matching(call, (rev, matches) => {
    for (const entry of files.storedManifest(rev).entries()) if (matches(entry.path)) return true;
    return false;
  });
}

function diffContaining(call: PredicateCall): RevSet {
  const { repo } = call;
  const pattern = call.text('pattern');
  const { literal } = parseStringPattern(pattern);
  const source = literal?.replace(/[^\w\u0080-\uffff]/g, '\\$&') ?? pattern.slice('re:'.length);
  const regexp = compileRegexp(source);
  const hits = (key: FileKey | undefined) =>
    (textOfFile(repo, key).match(/[^\n]*\n|[^\n]+/g) ?? [])
      .map((line) => line.replace(/\n$/, ''))
      .filter((line) => regexp.test(line))
      .join('\n');
  // Read every file before checking any result, so that all of them are fetched in one batch.
  const test = (rev: Rev) =>
    changesOf(repo, rev, repo.changeset(rev).files)
      .map(([before, after]) => after !== undefined && hits(before) !== hits(after))
      .includes(true);
  return costly(repo, repo.files.inBatches(test));
}

/** `.hgsubstate` has a line `<revision> <path>` for each subrepository. */
function changingSubrepo(call: PredicateCall): RevSet {
  const { repo } = call;
  const { matches } = parseStringPattern(call.optionalText('pattern') ?? 're:');
  const states = (key: FileKey | undefined) =>
    textOfFile(repo, key)
      .split('\n')
      .filter((line) => line !== '' && matches(pathToText(pathFromLatin1(line.slice(line.indexOf(' ') + 1)))))
      .join('\n');
  const test = (rev: Rev) => {
    const isListed = repo.parents(rev)[1] !== NULL_REV || repo.changeset(rev).files.includes(SUBREPO_STATE);
    const changes = changesOf(repo, rev, isListed ? [SUBREPO_STATE] : []);
    return changes.some(([before, after]) => !call.has('pattern') || states(before) !== states(after));
  };
  return costly(repo, repo.files.inBatches(test));
}
