/** `log --line-range FILE,FROM:TO`. */
import { type Context, fileContents, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { readFiles } from '@shoal/files';
import { plainPath } from '@shoal/match';
import { type LineRange, lineRangeChanges, traceRange } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { withRevsetContext } from '@shoal/select';
import type { FileDiff } from '../diff/format.ts';

/** For each changeset that changed the lines, where they were in its files. */
export type LineRanges = ReadonlyMap<Rev, ReadonlyMap<RepoPath, readonly LineRange[]>>;

/** The numbers are those of the files in the working copy. */
export async function selectLineRanges(repo: Repo, specs: readonly string[], context: Context): Promise<LineRanges> {
  const [parent] = repo.workingParents();
  const found = new Map<Rev, Map<RepoPath, LineRange[]>>();
  for (const spec of specs) {
    const { path, range } = parseLineRange(repo, spec);
    const [key, disk] = [repo.manifest(parent).get(path), repo.workingCopy.view()];
    if (!key) throw new ShoalError('input', `cannot follow file not in parent revision: "${pathToText(path)}"`);
    const stats = disk.file(path);
    let committed = range;
    for await (const [, text] of readFiles(repo, [key], context))
      if (stats) committed = traceRange(disk.read(path, stats), fileContents(text), range).range;
    if (committed.start === committed.end) continue;
    for (const change of await withRevsetContext(repo, context, (revsets) =>
      lineRangeChanges(revsets, parent, key, committed),
    )) {
      const files = found.get(change.rev) ?? new Map<RepoPath, LineRange[]>();
      found.set(change.rev, files.set(change.path, [...(files.get(change.path) ?? []), change.range]));
    }
  }
  return found;
}

/** Reads `FILE,FROM:TO`. */
export function parseLineRange({ root, config }: Repo, spec: string): { path: RepoPath; range: LineRange } {
  const [, pattern, numbers = ''] = /^(.*),([^,]*)$/s.exec(spec) ?? [];
  if (pattern === undefined) throw new ShoalError('input', `malformed line-range pattern ${spec}`);
  const [from, to] = /^(\d+):(\d+)$/.exec(numbers)?.slice(1).map(Number) ?? [];
  if (from === undefined || to === undefined) throw new ShoalError('input', `invalid line range for ${pattern}`);
  if (to < from) throw new ShoalError('parse', 'parse error: line range must be positive');
  if (from < 1) throw new ShoalError('parse', 'parse error: fromline must be strictly positive');
  const path = plainPath(pattern, { root, cwd: config.cwd });
  if (path === undefined) throw new ShoalError('input', `line range pattern '${pattern}' must be a file's name`);
  return { path, range: { start: from - 1, end: to } };
}

/** Leaves out the hunks that touch none of `ranges`. */
export function withinLineRanges(diff: FileDiff, ranges: readonly LineRange[] | undefined): FileDiff {
  if (!ranges || diff.isBinary) return diff;
  let isKept = true;
  const body = diff.body.filter((line) => {
    const [first, count] = /^@@ \S+ \+(\d+),(\d+)/.exec(line)?.slice(1).map(Number) ?? [];
    if (first !== undefined && count !== undefined)
      isKept = ranges.some(({ start, end }) => start < first + count && first < end);
    return isKept;
  });
  return { ...diff, body };
}
