/** Works out which file goes where in a copy or a move. */
import { posix } from 'node:path';
import { type Context, parentPath, pathFromLatin1, type RepoPath, ROOT_PATH, ShoalError } from '@shoal/core';
import { hasPatternKind, type Matcher, resolveTypedPath } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { selectMatcher } from '@shoal/select';
import { trackedPaths } from '@shoal/status';
import {
  badNamedPaths,
  type DirstateEntries,
  DiskSpelling,
  FoldMap,
  NameNormalizer,
  removedIn,
  type WorkingView,
} from '@shoal/worktree';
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
  /** The files were copied already, so only record the copies. */
  readonly after: boolean;
  readonly force: boolean;
}

export interface PlannedCopy {
  readonly from: RepoPath;
  readonly to: RepoPath;
  readonly wasNamed: boolean;
  /** Whether the two are spellings of one name, on a file system that folds them. */
  readonly isRespelling: boolean;
}

export async function planCopies(
  repo: Repo,
  entries: DirstateEntries,
  options: CopyOptions,
  context: Context,
): Promise<PlannedCopy[]> {
  const { sources, cwd, include, exclude, after, show } = options;
  const { root, workingCopy } = repo;
  const disk = workingCopy.view();
  const destination = resolveTypedPath(options.destination, { root, cwd });
  const [names, spelling] = [
    new NameNormalizer(workingCopy.view(), () => entries),
    new DiskSpelling(workingCopy.view()),
  ];
  const tracked = FoldMap.ofTracked(workingCopy.view(), entries);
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
    warnOfBadPaths(context, badNamedPaths(disk, entries, matcher.files), show);
    const removed = removedIn(entries).filter((path) => matcher.matches(path));
    for (const path of matcher.files.filter(matcher.matches)) {
      if (!after && removed.includes(path))
        warn(context, `${show(path)}: not copying - file has been marked for remove`);
      if (!entries.has(path) && disk.file(path)) warn(context, `${show(path)}: not copying - file is not managed`);
    }
    const files = [...trackedPaths(entries, matcher), ...(after ? removed : [])].sort();
    const named = hasPatternKind(source) ? undefined : resolveTypedPath(source, { root, cwd });
    const meanings = named === undefined ? [] : names.meaningsOf(named);
    const folder = meanings.some((path) => files.includes(path)) ? undefined : meanings.at(-1);
    const respellsFolder = folder !== undefined && folder !== destination && spelling.areSame(folder, destination);
    const place =
      folder === undefined
        ? (path: RepoPath) => (isIntoFolder ? joinPath(destination, posix.basename(path)) : destination)
        : respellsFolder
          ? movedBelow(folder, destination)
          : placeFolder(disk, folder, files, destination, after);
    return files.map((from) => {
      const typed = place(from);
      // The last component is not normalized, or a rename could never change its case.
      const to = respellsFolder ? typed : joinPath(names.normalize(parentPath(typed)), posix.basename(typed));
      const isRespelling = from !== to && spelling.areSame(from, to);
      return {
        from,
        to: isRespelling ? to : (tracked.aliasOf(to) ?? to),
        wasNamed: matcher.isExact(from),
        isRespelling,
      };
    });
  });
  if (copies.length === 0) throw new ShoalError('input', 'no files to copy');
  return copies;
}

/**
 * A folder is copied into a destination that exists, and otherwise becomes the destination. With `--after`, the files
 * on the disk show which of the two happened.
 */
function placeFolder(
  disk: WorkingView,
  folder: RepoPath,
  files: readonly RepoPath[],
  destination: RepoPath,
  after: boolean,
): (path: RepoPath) => RepoPath {
  const [becoming, inside] = [
    movedBelow(folder, destination),
    movedBelow(folder, joinPath(destination, posix.basename(folder))),
  ];
  const found = (place: typeof inside) => files.filter((path) => disk.lstat(place(path))).length;
  return (after ? found(inside) > found(becoming) : disk.isFolder(destination)) ? inside : becoming;
}

/** Maps each path below `folder` to the same path below `base`. */
function movedBelow(folder: RepoPath, base: RepoPath): (path: RepoPath) => RepoPath {
  return (path) => joinPath(base, folder === ROOT_PATH ? path : path.slice(folder.length + 1));
}

function joinPath(folder: RepoPath, rest: string): RepoPath {
  return pathFromLatin1([folder, rest].filter((part) => part !== '').join('/'));
}
