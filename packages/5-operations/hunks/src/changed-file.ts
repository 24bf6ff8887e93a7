import { pathToText, type RepoPath } from '@shoal/core';
import { compareLines, type HunkOptions, linesOfFile, linesToCompare } from '@shoal/delta';
import type { ComparedFile } from '@shoal/inspect';
import { applyChosen, type Base, countLines, type Hunk, splitHunks } from './hunk.ts';

/** One file's changes, as they are offered to the user. */
export interface ChangedFile extends Omit<ComparedFile, 'diff'> {
  /** The lines of its diff that come before the hunks. */
  readonly header: readonly string[];
  readonly hunks: readonly Hunk[];
  readonly isBinary: boolean;
  /** Whether its diff is in git's format. The plain one knows only lines, and nothing of names or modes. */
  readonly isGit: boolean;
}

/** A file that the user took, with those of its hunks that they took or wrote. */
export interface FileChoice {
  readonly file: ChangedFile;
  readonly hunks: readonly Hunk[];
}

const LINES_PER_BUFFER = 10_000;

/** `undefined` if there is nothing to offer. `options` are those that the diff was made with. */
export function toChangedFile({ diff, ...file }: ComparedFile, options: HunkOptions): ChangedFile | undefined {
  if (!diff) return undefined;
  let hunks = diff.isBinary ? [] : splitHunks(diff.body);
  if (options.ignoreBlankLines && file.texts) {
    // The diff's line numbers for the new version leave out the blank lines that it ignores.
    const ranges = compareLines(...linesToCompare(...file.texts, pathToText(file.path)), options);
    const starts = new Map(
      ranges.reverse().flatMap((range) => (range.kind === 'changed' ? [[range.aStart, range]] : [])),
    );
    hunks = hunks.map((hunk) => {
      const { start } = hunk;
      return { ...hunk, start: { ...start, new: starts.get(start.old)?.bStart ?? start.new } };
    });
  }
  const { header, body, isBinary } = diff;
  const isGit = header[0]?.startsWith('diff --git ') ?? false;
  return { ...file, header: isBinary && !isGit ? [...header, ...body] : header, hunks, isBinary, isGit };
}

/** Its name, after its source if it is a copy. */
export function namesOf({ path, before, origin }: ChangedFile): RepoPath[] {
  return origin && before ? [before.path, path] : [path];
}

/** Whether it can only be taken whole. */
export function isIndivisible({ isBinary, isGit, after }: ChangedFile): boolean {
  return isBinary || (isGit && !after);
}

/** Whether taking the file changes anything even if none of its hunks is taken. */
export function changesWithoutHunks(file: ChangedFile): boolean {
  const { before, after, origin, hunks, isGit } = file;
  if (!isGit) return false;
  return isIndivisible(file) || origin !== undefined || (before ? before.flag !== after?.flag : hunks.length === 0);
}

/** The lines that introduce the file: its diff's header, and then a sentence on what follows if there is one to say. */
export function describeFile({
  header,
  hunks,
  isBinary,
  isGit,
  before,
  after,
}: ChangedFile): [string[], string | undefined] {
  const lines = header.filter((line) => !/^(---|\+\+\+) /.test(line));
  if (isGit && (!before || !after)) return [lines, isBinary ? 'this is a binary file' : undefined];
  if (isGit && isBinary) return [lines, 'this modifies a binary file (all or nothing)'];
  const changed = hunks.reduce((sum, hunk) => sum + Math.max(countLines(hunk, 'old'), countLines(hunk, 'new')), 0);
  return [lines, hunks.length > 0 ? `${hunks.length} hunks, ${changed} lines changed` : undefined];
}

export function linesOfBase({ path, texts }: ChangedFile, base: Base): string[] {
  return texts ? linesOfFile(texts[base === 'old' ? 0 : 1], pathToText(path)) : [];
}

/** What the chosen hunks make of the version `base`. It is `undefined` if the file has no text to choose from. */
export function chosenText({ file, hunks }: FileChoice, base: Base): Buffer | undefined {
  return file.texts && joinLines(applyChosen(linesOfBase(file, base), hunks, base));
}

export function joinLines(lines: readonly string[]): Buffer {
  // A file may be longer than a string can be.
  const buffers: Buffer[] = [];
  for (let start = 0; start < lines.length; start += LINES_PER_BUFFER)
    buffers.push(Buffer.from(lines.slice(start, start + LINES_PER_BUFFER).join(''), 'latin1'));
  return Buffer.concat(buffers);
}
