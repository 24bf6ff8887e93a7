import {
  type Context,
  type FileKey,
  fileContents,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  requireRoomForLines,
  textFromLatin1,
} from '@shoal/core';
import { compareLines, isBinary, linesOfFile, type WhitespaceOptions } from '@shoal/delta';
import { readFiles, sequentialReader } from '@shoal/files';
import { type FileRevision, fileHistories } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { introducingRevs } from './introducing-revs.ts';

export interface AnnotateOptions extends WhitespaceOptions {
  readonly followCopies: boolean;
  /** Treat no file as binary. */
  readonly text: boolean;
  /** The lines go through a template, which takes more memory. */
  readonly isTemplated?: boolean;
}

/** Where a line first appeared. */
interface Origin {
  readonly rev: Rev;
  readonly path: RepoPath;
  readonly lineNumber: number;
}

export interface AnnotatedLine extends Origin {
  /** With its newline, if it has one. */
  readonly text: string;
}

export interface AnnotatedFile {
  readonly path: RepoPath;
  /** `undefined` for a binary file. */
  readonly lines: readonly AnnotatedLine[] | undefined;
}

/**
 * Annotates `files` of the changeset `rev`. One fetch brings the files with their histories, and a second brings all
 * their older revisions.
 */
export async function* annotate(
  repo: Repo,
  rev: Rev,
  files: readonly FileKey[],
  options: AnnotateOptions,
  context: Context,
): AsyncGenerator<AnnotatedFile> {
  const textFiles: FileKey[] = [];
  for await (const [file, text] of readFiles(repo, files, context)) {
    if (options.text || !isBinary(fileContents(text))) textFiles.push(file);
  }
  const histories = await fileHistories(repo, textFiles, options.followCopies, context);
  const historyOf = new Map(textFiles.map((file, index) => [file, histories[index]]));
  const next = sequentialReader(repo, histories.flat(), context);
  for (const file of files) {
    const history = historyOf.get(file);
    yield {
      path: file.path,
      lines: history && (await annotateHistory(history, introducingRevs(repo, history, rev), next, options)),
    };
  }
}

/** The heap that a line takes with its origin, its columns and its place in the parent. */
const ANNOTATED_LINE_BYTES = 600;
const TEMPLATED_LINE_BYTES = 2500;

export function linesToAnnotate(contents: Buffer, path: RepoPath, { isTemplated }: AnnotateOptions): string[] {
  requireRoomForLines([contents], pathToText(path), isTemplated ? TEMPLATED_LINE_BYTES : ANNOTATED_LINE_BYTES);
  return linesOfFile(contents, pathToText(path));
}

interface Annotation {
  readonly lines: readonly string[];
  readonly origins: readonly Origin[];
}

async function annotateHistory(
  history: readonly FileRevision[],
  revs: ReadonlyMap<FileRevision, Rev>,
  next: () => Promise<Buffer>,
  options: AnnotateOptions,
): Promise<AnnotatedLine[]> {
  const lastChild = new Map(history.flatMap((child) => child.parents.map((parent) => [parent, child])));
  const waiting = new Map<FileRevision, Annotation>();
  let latest: Annotation = { lines: [], origins: [] };
  for (const revision of history) {
    const lines = linesToAnnotate(await next(), revision.path, options);
    const parents = revision.parents.flatMap((parent) => waiting.get(parent) ?? []);
    latest = annotateRevision(parents, lines, { rev: revs.get(revision) ?? NULL_REV, path: revision.path }, options);
    for (const parent of revision.parents) if (lastChild.get(parent) === revision) waiting.delete(parent);
    waiting.set(revision, latest);
  }
  const { lines, origins } = latest;
  return origins.map((origin, index) => ({ ...origin, text: textFromLatin1(lines[index] ?? '') }));
}

/** A revision inherits the origins of the lines that it shares with a parent. Where both have one, the second wins. */
export function annotateRevision(
  parents: readonly Annotation[],
  lines: readonly string[],
  { rev, path }: Pick<Origin, 'rev' | 'path'>,
  whitespace: WhitespaceOptions,
): Annotation {
  const inherited = new Array<Origin | undefined>(lines.length);
  for (const parent of parents) {
    for (const { kind, aStart, bStart, bEnd } of compareLines(parent.lines, lines, whitespace)) {
      if (kind !== 'same') continue;
      for (let line = bStart; line < bEnd; line++) inherited[line] = parent.origins[aStart + line - bStart];
    }
  }
  return { lines, origins: lines.map((_, index) => inherited[index] ?? { rev, path, lineNumber: index + 1 }) };
}
