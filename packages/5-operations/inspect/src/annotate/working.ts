import { type Context, pathToText, type RepoPath, type Rev, ShoalError, textFromLatin1 } from '@shoal/core';
import { compareLines, isBinary, linesOfFile } from '@shoal/delta';
import type { Matcher } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { listTracked } from '@shoal/status';
import { badNamedPaths, copiesOf } from '@shoal/worktree';
import {
  type AnnotatedFile,
  type AnnotatedLine,
  type AnnotateOptions,
  annotate,
  requireRoomToAnnotate,
} from './annotate.ts';

/** Annotates tracked files as they are on disk. A line that no parent has belongs to `WORKING_REV`. */
export async function* annotateWorkingCopy(
  repo: Repo,
  matcher: Matcher,
  options: AnnotateOptions,
  context: Context,
): AsyncGenerator<AnnotatedFile> {
  const [disk, { entries }] = [repo.workingCopy.view(), repo.dirstate.read()];
  const [bad] = badNamedPaths(disk, entries, matcher.files);
  if (bad) throw new ShoalError('not-found', `${pathToText(bad.path)}: ${bad.reason}`);
  const paths = listTracked(repo, matcher);
  const missing = (path: RepoPath) =>
    new ShoalError('not-found', `No such file or directory: '${repo.root}/${pathToText(path)}'`);
  const removed = matcher.files.find((path) => entries.has(path) && matcher.matches(path) && !disk.file(path));
  if (removed !== undefined) throw missing(removed);
  const copies = options.followCopies ? copiesOf(entries) : undefined;
  const sourceOf = (path: RepoPath) => copies?.get(path) ?? path;
  const annotateParent = async (rev: Rev, wanted: readonly RepoPath[]) => {
    const files = [...new Set(wanted)].flatMap((path) => repo.manifest(rev).get(path) ?? []);
    const annotated = new Map<RepoPath, readonly AnnotatedLine[] | undefined>();
    for await (const { path, lines } of annotate(repo, rev, files, options, context)) annotated.set(path, lines);
    return annotated;
  };
  const [p1, p2] = repo.workingParents();
  const [first, second] = [await annotateParent(p1, paths.map(sourceOf)), await annotateParent(p2, paths)];

  for (const path of paths) {
    const stats = disk.file(path);
    if (!stats) throw missing(path);
    const contents = disk.read(path, stats);
    if (!options.text && isBinary(contents)) {
      yield { path, lines: undefined };
      continue;
    }
    requireRoomToAnnotate(contents, path, options);
    const texts = linesOfFile(contents, pathToText(path)).map(textFromLatin1);
    const lines = texts.map((text, index): AnnotatedLine => ({ rev: WORKING_REV, path, lineNumber: index + 1, text }));
    for (const parent of [first.get(sourceOf(path)) ?? [], second.get(path) ?? []]) {
      const old = parent.map(({ text }) => text);
      for (const { kind, aStart, aEnd, bStart } of compareLines(old, texts, options)) {
        if (kind !== 'same') continue;
        for (const [index, line] of parent.slice(aStart, aEnd).entries())
          lines[bStart + index] = { ...line, text: texts[bStart + index] ?? '' };
      }
    }
    yield { path, lines };
  }
}
