/** Works out which file goes where in a copy or a move. */
import { posix } from 'node:path';
import { type Context, pathFromLatin1, type RepoPath, ROOT_PATH, ShoalError } from '@shoal/core';
import { hasPatternKind, type Matcher, resolveTypedPath } from '@shoal/match';
import { badNames, type DirstateEntries, DiskView } from '@shoal/worktree';
import { trackedPaths } from '../list.ts';
import { selectMatcher } from '../query/matcher.ts';
import type { Repo } from '../repo.ts';
import { type EditOptions, warn, warnOfBadPaths } from './edit.ts';

export interface CopyOptions extends EditOptions {
  /** Patterns, as typed in `cwd`. */
  readonly sources: readonly string[];
  readonly destination: string;
  readonly cwd: string;
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  /** Remove each source afterwards. */
  readonly move: boolean;
  /** The files are in place already: only record it. */
  readonly after: boolean;
  readonly force: boolean;
}

export interface Copy {
  readonly from: RepoPath;
  readonly to: RepoPath;
  readonly wasNamed: boolean;
}

export async function planCopies(
  repo: Repo,
  entries: DirstateEntries,
  options: CopyOptions,
  context: Context,
): Promise<Copy[]> {
  const { sources, cwd, include, exclude, after, show } = options;
  const { root } = repo;
  const disk = new DiskView(root);
  const destination = resolveTypedPath(options.destination, { root, cwd });
  const isIntoFolder = disk.isFolder(destination);
  if (!isIntoFolder && (sources.length > 1 || sources.some(hasPatternKind))) {
    throw new ShoalError('input', 'with multiple sources, destination must be an existing directory');
  }
  if (!isIntoFolder && options.destination.endsWith('/')) {
    throw new ShoalError('input', `destination ${options.destination} is not a directory`);
  }

  const matchers: (readonly [source: string, Matcher])[] = [];
  for (const source of sources) {
    matchers.push([
      source,
      await selectMatcher(repo, { patterns: [source], include, exclude }, { rev: 'working' }, context),
    ]);
  }
  const copies = matchers.flatMap(([source, matcher]) => {
    warnOfBadPaths(context, badNames(disk, entries, matcher.files), show);
    const removed = entries
      .unusual()
      .flatMap(([path, { state }]) => (state === 'r' && matcher.matches(path) ? path : []));
    for (const path of matcher.files.filter(matcher.matches)) {
      if (!after && removed.includes(path))
        warn(context, `${show(path)}: not copying - file has been marked for remove`);
      if (!entries.has(path) && disk.file(path)) warn(context, `${show(path)}: not copying - file is not managed`);
    }
    const files = [...trackedPaths(entries, matcher), ...(after ? removed : [])].sort();
    const named = hasPatternKind(source) ? undefined : resolveTypedPath(source, { root, cwd });
    const place =
      named !== undefined && !files.includes(named)
        ? placeFolder(disk, named, files, destination, after)
        : (path: RepoPath) => (isIntoFolder ? joinPath(destination, posix.basename(path)) : destination);
    return files.map((from) => ({ from, to: place(from), wasNamed: matcher.isExact(from) }));
  });
  if (copies.length === 0) throw new ShoalError('input', 'no files to copy');
  return copies;
}

/** A folder goes into a destination that exists, and otherwise becomes it. After the fact, the files show which happened. */
function placeFolder(
  disk: DiskView,
  folder: RepoPath,
  files: readonly RepoPath[],
  destination: RepoPath,
  after: boolean,
): (path: RepoPath) => RepoPath {
  const below = (base: RepoPath) => (path: RepoPath) =>
    joinPath(base, folder === ROOT_PATH ? path : path.slice(folder.length + 1));
  const [becoming, inside] = [below(destination), below(joinPath(destination, posix.basename(folder)))];
  const found = (place: typeof inside) => files.filter((path) => disk.lstat(place(path))).length;
  return (after ? found(inside) > found(becoming) : disk.isFolder(destination)) ? inside : becoming;
}

function joinPath(folder: RepoPath, rest: string): RepoPath {
  return pathFromLatin1([folder, rest].filter((part) => part !== '').join('/'));
}
