import { type Context, checkpoint, type FileKey, fileKeyId, pathToText, type RepoPath, type Rev } from '@shoal/core';
import { earliestBlocks, isBinary } from '@shoal/delta';
import { inFetchBatches, mapOldestFirst, sequentialReader } from '@shoal/files';
import { pathCopies } from '@shoal/history';
import type { Matcher } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { listRevision, listTracked, workingStatus } from '@shoal/status';
import { refuseLinkOrNestedRepo } from '@shoal/worktree';
import type { FoundLine, GrepPattern } from './pattern.ts';

export interface GrepLine extends FoundLine {
  /** In a search of changes: whether the changeset added the line or removed it. */
  readonly change?: '+' | '-';
}

/** A file with at least one line to show. */
export interface GrepFile {
  readonly rev: Rev;
  readonly path: RepoPath;
  readonly isBinary: boolean;
  readonly lines: readonly GrepLine[];
}

/**
 * `files` searches whole files, `names` stops at the first matching line of each, and `changes` searches added and
 * removed lines.
 */
type GrepMode = 'files' | 'names' | 'changes';
type Revs = Iterable<Rev> | AsyncIterable<Rev>;
type Findings = Pick<GrepFile, 'isBinary' | 'lines'>;

interface GrepFiles {
  readonly filesOf: (rev: Rev) => Matcher;
  /** Whether a copy is compared with its source. */
  readonly followsCopies: boolean;
}

interface FileSearch {
  readonly path: RepoPath;
  /** The revision to search. Without one, the file on the disk is searched. */
  readonly file?: FileKey | undefined;
  /** In a search of changes, its version in the first parent. */
  readonly earlier?: FileKey | undefined;
}

interface RevisionSearch {
  readonly rev: Rev;
  readonly searches: readonly FileSearch[];
  /** The revisions that these searches read and no earlier ones did, in order. */
  readonly fresh: readonly FileKey[];
}

const NO_FINDINGS: Findings = { isBinary: false, lines: [] };
const FILES_PER_CHECKPOINT = 64;
/** A search that fetches nothing still costs memory, so this many count as one file towards the size of a batch. */
const SEARCHES_PER_FETCHED_FILE = 32;

/**
 * Searches all the files of each of `revs`, or the lines that each added and removed. Many changesets share one fetch,
 * and a file revision is searched once, however many of them hold it. `WORKING_REV` stands for the tracked files.
 */
export async function* grep(
  repo: Repo,
  revs: Revs,
  mode: GrepMode,
  pattern: GrepPattern,
  files: GrepFiles,
  context: Context,
): AsyncGenerator<GrepFile> {
  const disk = repo.workingCopy.view();
  const known = new Map<string, Findings>();
  const examine = (path: RepoPath, contents: Buffer): Findings => ({
    isBinary: isBinary(contents),
    lines: pattern.linesIn(contents, pathToText(path), mode === 'names' ? 1 : Infinity),
  });
  const plans = planSearch(repo, revs, mode, files, context);
  const size = ({ searches, fresh }: RevisionSearch) => fresh.length + searches.length / SEARCHES_PER_FETCHED_FILE;
  for await (const batch of inFetchBatches(plans, size, context)) {
    const next = sequentialReader(
      repo,
      batch.flatMap(({ fresh }) => fresh),
      context,
    );
    const stored = async (key: FileKey): Promise<Findings> => {
      const findings = known.get(fileKeyId(key)) ?? examine(key.path, await next());
      known.set(fileKeyId(key), findings);
      return findings;
    };
    const onDisk = (path: RepoPath): Findings => {
      const stats = disk.file(path);
      if (!stats) refuseLinkOrNestedRepo(disk, path);
      return stats ? examine(path, disk.read(path, stats)) : NO_FINDINGS;
    };
    for (const { rev, searches } of batch) {
      for (const [index, { path, file, earlier }] of searches.entries()) {
        if (index % FILES_PER_CHECKPOINT === 0) await checkpoint(context.signal);
        const now = file ? await stored(file) : onDisk(path);
        const before = earlier ? await stored(earlier) : NO_FINDINGS;
        const lines = mode === 'changes' ? changedLines(before.lines, now.lines) : now.lines;
        if (lines.length > 0) yield { rev, path, isBinary: now.isBinary, lines };
      }
    }
  }
}

async function* planSearch(
  repo: Repo,
  revs: Revs,
  mode: GrepMode,
  files: GrepFiles,
  context: Context,
): AsyncGenerator<RevisionSearch> {
  const planned = new Set<string>();
  const listings =
    mode !== 'changes'
      ? allFiles(repo, revs, files)
      : mapOldestFirst(revs, Number, async (rev) => ({
          rev,
          searches: await changedFiles(repo, rev, files, context),
        }));
  for await (const { rev, searches } of listings) {
    const fresh: FileKey[] = [];
    for (const key of searches.flatMap(({ file, earlier }) => [file, earlier])) {
      if (!key || planned.has(fileKeyId(key))) continue;
      planned.add(fileKeyId(key));
      fresh.push(key);
    }
    yield { rev, searches, fresh };
  }
}

async function* allFiles(
  repo: Repo,
  revs: Revs,
  { filesOf }: GrepFiles,
): AsyncGenerator<Omit<RevisionSearch, 'fresh'>> {
  for await (const rev of revs) {
    const matcher = filesOf(rev);
    if (rev === WORKING_REV) yield { rev, searches: listTracked(repo, matcher).map((path) => ({ path })) };
    else yield { rev, searches: listRevision(repo, rev, matcher).files.map((file) => ({ path: file.path, file })) };
  }
}

/** As in hg, a file that a committed changeset removed is passed over. */
async function changedFiles(repo: Repo, rev: Rev, files: GrepFiles, context: Context): Promise<FileSearch[]> {
  const matcher = files.filesOf(rev);
  const [base] = rev === WORKING_REV ? repo.workingParents() : repo.store.changelog.parents(rev);
  const copies = files.followsCopies
    ? await pathCopies(repo, base, rev === WORKING_REV ? 'working' : rev, matcher, context)
    : undefined;
  const earlierName = (path: RepoPath) => copies?.get(path) ?? path;
  if (rev === WORKING_REV) {
    const { modified, added, removed } = await workingStatus(repo, { matcher }, context);
    return [...modified, ...added, ...removed]
      .sort()
      .map((path) => ({ path, earlier: repo.manifest(base).get(earlierName(path)) }));
  }
  const { changelog } = repo.store;
  const inside = repo.narrowScope;
  const paths = changelog.read(rev).files.filter((path) => inside.matches(path) && matcher.matches(path));
  const entryIn = (at: Rev, path: RepoPath) =>
    matcher.isExact(path) ? repo.manifestEntry(at, path) : repo.manifest(at).get(path);
  return paths.sort().flatMap((path) => {
    const file = entryIn(rev, path);
    return file ? { path, file, earlier: entryIn(base, earlierName(path)) } : [];
  });
}

function changedLines(before: readonly FoundLine[], after: readonly FoundLine[]): GrepLine[] {
  const changed: GrepLine[] = [];
  const texts = (lines: readonly FoundLine[]) => lines.map(({ line }) => line);
  let [a, b] = [0, 0];
  for (const block of earliestBlocks(texts(before), texts(after))) {
    for (const line of before.slice(a, block.a)) changed.push({ ...line, change: '-' });
    for (const line of after.slice(b, block.b)) changed.push({ ...line, change: '+' });
    [a, b] = [block.a + block.length, block.b + block.length];
  }
  return changed;
}
