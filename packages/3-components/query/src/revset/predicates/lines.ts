/** `followlines()`: the changesets that changed a range of lines. It fetches the file's history, then its contents. */
import { type FileKey, fileKeyId, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { parseError } from '../../error.ts';
import { type FileRevisionNode, type RevsetRepo, WORKING_REV } from '../model/repo.ts';
import { RevSet } from '../model/set.ts';
import { withAncestors } from '../walks/file-walk.ts';
import { type LineRange, traceRange } from '../walks/line-range.ts';
import type { PredicateCall, Predicates } from './call.ts';
import { matchingEntries } from './file-history.ts';

export const LINE_PREDICATES: Predicates = {
  followlines: { parameters: ['file', 'lines', 'startrev', 'descend'], select: followLines },
};

const NO_CONTENTS = Buffer.alloc(0);

function followLines(call: PredicateCall): RevSet {
  const { repo } = call;
  if (!call.has('lines')) throw parseError('followlines requires a line range');
  const [start, ...others] = call.has('startrev') ? call.set('startrev') : [repo.workingParents()[0]];
  if (start === undefined || start === WORKING_REV || others.length > 0) {
    throw parseError('followlines expects exactly one revision');
  }
  const key = namedFile(repo, start, call.text('file'));
  const [first, last] = call.range('lines', 'followlines expects a line number or a range', 'line range');
  if (first === undefined || last === undefined) throw parseError('line range bounds must be integers');
  if (last < first) throw parseError('line range must be positive');
  if (first < 1) throw parseError('fromline must be strictly positive');
  const follow = call.boolean('descend') ? laterChanges : earlierChanges;
  return RevSet.ascending(follow(repo, start, key, { start: first - 1, end: last }));
}

function namedFile(repo: RevsetRepo, rev: Rev, pattern: string): FileKey {
  const path = repo.files.plainPath(pattern);
  if (path === undefined) {
    const [only, ...others] = matchingEntries(repo, rev, repo.files.matcher(pattern, 'glob')(rev));
    if (!only || others.length > 0) throw parseError('followlines expects exactly one file');
    return only;
  }
  const entry = repo.files.manifest(rev).get(path);
  if (!entry) throw new ShoalError('input', `${pathToText(path)}@${repo.node(rev)}: not found in manifest`);
  return entry;
}

/** Requests every key, even after one turns out to be missing, so that all are fetched in one batch. */
function areAllHere({ files }: RevsetRepo, keys: Iterable<FileKey>): boolean {
  return Array.from(keys, (key) => files.contents(key) !== undefined).every(Boolean);
}

function trace({ files }: RevsetRepo, from: FileKey, to: FileKey, range: LineRange) {
  return traceRange(files.contents(from) ?? NO_CONTENTS, files.contents(to) ?? NO_CONTENTS, range);
}

function earlierChanges(...args: Parameters<typeof lineRangeChanges>): Rev[] {
  return lineRangeChanges(...args).map(({ rev }) => rev);
}

interface LineRangeChange {
  readonly rev: Rev;
  readonly path: RepoPath;
  readonly range: LineRange;
}

/** The ancestors of `start` that changed these lines of `key`, each with where the lines were then. */
export function lineRangeChanges(repo: RevsetRepo, start: Rev, key: FileKey, range: LineRange): LineRangeChange[] {
  const newest = repo.files.fileRevision(key);
  if (!newest) return [];
  const { links } = repo.files;
  const versions = [...withAncestors(newest)];
  if (!areAllHere(repo, versions)) return [];
  links.load(versions.map(({ path }) => path));
  const linkRevs = new Map(versions.map((version) => [version, links.linkRev(version) ?? start]));
  versions.sort((a, b) => (linkRevs.get(b) ?? 0) - (linkRevs.get(a) ?? 0));
  // As in hg, a revision that was made on two lines counts once, on the line of the last child that leads to it.
  const reached = new Map([[newest, { rev: links.introducedIn(newest, start), range }]]);
  const changes: LineRangeChange[] = [];
  for (const version of versions) {
    const here = reached.get(version);
    if (!here) continue;
    if (version.parents.length === 0) changes.push({ ...here, path: version.path });
    for (const parent of version.parents) {
      const traced = trace(repo, version, parent, here.range);
      if (traced.differs) changes.push({ ...here, path: version.path });
      if (traced.range.start === traced.range.end) continue;
      reached.set(parent, { rev: links.introducedBefore(parent, here.rev), range: traced.range });
    }
  }
  return changes;
}

function laterChanges(repo: RevsetRepo, start: Rev, key: FileKey, range: LineRange): Rev[] {
  const oldest = repo.files.fileRevision(key);
  if (!oldest) return [];
  const origin = repo.files.links.introducedIn(oldest, start);
  const later = laterVersions(repo, key, origin);
  if (!areAllHere(repo, [oldest, ...oldest.parents, ...later.map(([, version]) => version)])) return [];

  const isChange = oldest.parents.length === 0 || oldest.parents.some((p) => trace(repo, oldest, p, range).differs);
  const changes = isChange ? [origin] : [];
  const ranges = new Map([[fileKeyId(oldest), range]]);
  for (const [rev, version] of later) {
    const id = fileKeyId(version);
    for (const parent of ranges.has(id) ? [] : version.parents) {
      const inParent = ranges.get(fileKeyId(parent));
      if (!inParent) continue;
      const traced = trace(repo, parent, version, inParent);
      if (traced.differs) changes.push(rev);
      const { start, end } = ranges.get(id) ?? traced.range;
      ranges.set(id, { start: Math.min(start, traced.range.start), end: Math.max(end, traced.range.end) });
    }
  }
  return changes;
}

function laterVersions(repo: RevsetRepo, { path }: FileKey, after: Rev): (readonly [Rev, FileRevisionNode])[] {
  const listing = repo.search({ field: 'path', roots: [path], matches: (other) => other === path });
  return [...listing.filter((rev) => rev > after)].flatMap((rev) => {
    const entry = repo.files.manifest(rev).get(path);
    const version = entry && repo.files.fileRevision(entry);
    return version ? [[rev, version] as const] : [];
  });
}
