import { type Context, checkpoint, type FileKey, fileKeyId, type RepoPath, type Rev } from '@shoal/core';
import { earliestBlocks, isBinary } from '@shoal/delta';
import type { Matcher } from '@shoal/match';
import { DiskView } from '@shoal/worktree';
import { contentsInTurn, inWindows } from '../files/windows.ts';
import { listRevision, listTracked } from '../list.ts';
import type { Repo } from '../repo.ts';
import type { FoundLine, Search } from './search.ts';

export interface GrepLine extends FoundLine {
  /** In a search of changes: whether the changeset added the line or removed it. */
  readonly change?: '+' | '-';
}

/** A file with at least one line to show. */
export interface GrepFile {
  readonly rev: Rev | 'working';
  readonly path: RepoPath;
  readonly isBinary: boolean;
  readonly lines: readonly GrepLine[];
}

type Findings = Pick<GrepFile, 'isBinary' | 'lines'>;

/** A file of a changeset to search, and in a search of changes its version in the first parent. */
interface Task {
  readonly file: FileKey;
  readonly earlier?: FileKey | undefined;
}

const NO_FINDINGS: Findings = { isBinary: false, lines: [] };
const FILES_PER_CHECKPOINT = 64;
const TASKS_PER_FETCHED_FILE = 32;

/** Searches the tracked files as they are on disk. */
export async function* grepWorkingCopy(
  repo: Repo,
  search: Search,
  matcher: Matcher,
  context: Context,
): AsyncGenerator<GrepFile> {
  const disk = new DiskView(repo.root);
  for (const [index, path] of listTracked(repo, matcher).entries()) {
    if (index % FILES_PER_CHECKPOINT === 0) await checkpoint(context.signal);
    const stats = disk.file(path);
    const findings = stats ? examine(search, disk.read(path, stats)) : NO_FINDINGS;
    if (findings.lines.length > 0) yield { rev: 'working', path, ...findings };
  }
}

/**
 * Searches all the files of each of `revs`, or the lines that each added and removed. Many changesets share one fetch,
 * and a file revision is searched once, however many of them hold it.
 */
export async function* grepRevisions(
  repo: Repo,
  revs: Iterable<Rev>,
  scope: 'files' | 'changes',
  search: Search,
  matcher: Matcher,
  context: Context,
): AsyncGenerator<GrepFile> {
  const known = new Map<string, Findings>();
  const planned = new Set<string>();
  function* plans() {
    for (const rev of revs) {
      const tasks: Task[] =
        scope === 'files'
          ? listRevision(repo, rev, matcher).files.map((file) => ({ file }))
          : changedFiles(repo, rev, matcher);
      const keys = tasks.flatMap(({ file, earlier }) => (earlier ? [file, earlier] : [file]));
      yield { rev, tasks, fresh: keys.filter((key) => planned.size < planned.add(fileKeyId(key)).size) };
    }
  }
  // Held tasks cost memory even where they fetch nothing.
  const size = ({ tasks, fresh }: { tasks: Task[]; fresh: FileKey[] }) =>
    fresh.length + tasks.length / TASKS_PER_FETCHED_FILE;
  for await (const window of inWindows(plans(), size, context)) {
    const next = contentsInTurn(
      repo,
      window.flatMap(({ fresh }) => fresh),
      context,
    );
    const findingsOf = async (key: FileKey): Promise<Findings> => {
      const findings = known.get(fileKeyId(key)) ?? examine(search, await next());
      known.set(fileKeyId(key), findings);
      return findings;
    };
    for (const { rev, tasks } of window) {
      for (const { file, earlier } of tasks) {
        const now = await findingsOf(file);
        const before = earlier ? await findingsOf(earlier) : NO_FINDINGS;
        const lines = scope === 'files' ? now.lines : changedLines(before.lines, now.lines);
        if (lines.length > 0) yield { rev, path: file.path, isBinary: now.isBinary, lines };
      }
    }
  }
}

function examine(search: Search, contents: Buffer): Findings {
  return { isBinary: isBinary(contents), lines: search.linesIn(contents) };
}

/** As in hg, a file that the changeset removed is passed over. */
function changedFiles(repo: Repo, rev: Rev, matcher: Matcher): Task[] {
  const { changelog } = repo.store;
  const paths = changelog.read(rev).files.filter((path) => matcher.matches(path));
  if (paths.length === 0) return [];
  const [manifest, parent] = [repo.manifest(rev), repo.manifest(changelog.parents(rev)[0])];
  return paths.sort().flatMap((path) => {
    const file = manifest.get(path);
    return file ? { file, earlier: parent.get(path) } : [];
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
