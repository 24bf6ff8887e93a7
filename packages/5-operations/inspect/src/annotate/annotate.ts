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
import { isBinary, LineInterner, linesOfFile, type WhitespaceOptions } from '@shoal/delta';
import { readFiles, sequentialReader } from '@shoal/files';
import { type FileRevision, fileHistories, LinkRevs } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { AnnotateCache } from './cache.ts';
import { introducingRevs } from './introducing-revs.ts';
import { type Annotation, annotateLines, isGuessed, lineIndexOf, skipSource, sourceOf } from './origins.ts';

export interface AnnotateOptions extends WhitespaceOptions {
  readonly followCopies: boolean;
  /** Their changes go to earlier changesets. */
  readonly skipped?: ReadonlySet<Rev> | undefined;
  /** Treat no file as binary. */
  readonly text: boolean;
  /** The lines go through a template, which takes more memory. */
  readonly isTemplated?: boolean;
}

export interface AnnotatedLine {
  /** With `path` and `lineNumber`, where the line first appeared. */
  readonly rev: Rev;
  readonly path: RepoPath;
  readonly lineNumber: number;
  /** With its newline, if it has one. */
  readonly text: string;
  /** Whether a skipped changeset changed it. */
  readonly isGuessed?: boolean;
}

export interface AnnotatedFile {
  readonly path: RepoPath;
  /** `undefined` for a binary file. */
  readonly lines: readonly AnnotatedLine[] | undefined;
}

interface Plan {
  readonly revs: ReadonlyMap<FileRevision, Rev>;
  readonly cache: AnnotateCache;
  /** The revisions to read, parents first. They go back to the start, or to ones whose origins are cached. */
  readonly steps: readonly FileRevision[];
}

/**
 * Annotates `files` of the changeset `rev`. One fetch brings the files with their histories, and a second brings the
 * older revisions that are needed.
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
  const links = new LinkRevs(repo);
  links.load(new Set(histories.flat().map(({ path }) => path)));
  const plans = new Map<RepoPath, Plan>();
  for (const history of histories) {
    const file = history.at(-1);
    if (!file) continue;
    const revs = introducingRevs(repo.store.changelog, links, file, rev);
    const cache = new AnnotateCache(repo.layout, cacheName(repo, file.path, options));
    plans.set(file.path, { revs, cache, steps: planSteps(history, revs, options.skipped ? undefined : cache) });
  }
  const needed = [...plans.values()].flatMap(({ steps }) => steps);
  const next = sequentialReader(repo, needed, context);
  for (const { path } of files) {
    const plan = plans.get(path);
    yield { path, lines: plan && (await annotateFile(path, plan, next, options)) };
  }
}

/** Has all that the origins depend on, besides the file revision. */
function cacheName({ config, narrow }: Repo, path: RepoPath, options: AnnotateOptions): string {
  const flags = [options.followCopies, options.ignoreAllSpace, options.ignoreSpaceChange, options.ignoreSpaceAtEol];
  // In a narrow clone, a file's history ends where it was copied from outside.
  const inside = narrow ? [JSON.stringify(narrow.spec)] : [];
  return [path, config.get('censor.policy'), ...flags.map(Boolean), ...inside].join('\n');
}

function planSteps(
  history: readonly FileRevision[],
  revs: Plan['revs'],
  cache: AnnotateCache | undefined,
): FileRevision[] {
  const needed = new Set(history.slice(-1));
  for (const revision of needed) if (!cache?.has(revision)) for (const parent of revision.parents) needed.add(parent);
  // In the order of the changelog, few revisions wait for a child at any time, and each is close to the one before.
  const ranks = new Map<FileRevision, number>();
  for (const revision of history) {
    const after = revision.parents.map((parent) => ranks.get(parent) ?? NULL_REV);
    ranks.set(revision, Math.max(revs.get(revision) ?? NULL_REV, ...after));
  }
  return history.filter((revision) => needed.has(revision)).sort((a, b) => (ranks.get(a) ?? 0) - (ranks.get(b) ?? 0));
}

/**
 * When this many revisions are left, all that still wait for a child are cached. A later revision that merges a branch
 * from some way back then starts from the last such cut before the branch point.
 */
const CUTS = [0, 16, 256, 4096];
const FEWEST_STEPS_TO_CACHE = 16;

async function annotateFile(
  path: RepoPath,
  { revs, cache, steps }: Plan,
  next: () => Promise<Buffer>,
  options: AnnotateOptions,
): Promise<AnnotatedLine[]> {
  const interner = new LineInterner(options);
  const lastChild = new Map(steps.flatMap((child) => child.parents.map((parent) => [parent, child])));
  const waiting = new Map<FileRevision, Annotation>();
  let contents: Buffer = Buffer.alloc(0);
  let latest: Annotation | undefined;
  for (const [index, revision] of steps.entries()) {
    contents = await next();
    requireRoomToAnnotate(contents, revision.path, options);
    const [lines, origins] = [interner.intern(contents), options.skipped ? undefined : cache.get(revision)];
    const parents = revision.parents.flatMap((parent) => waiting.get(parent) ?? []);
    latest = origins ? { lines, origins } : annotateLines(interner, lines, cache.sourceOf(revision), parents);
    if (options.skipped?.has(revs.get(revision) ?? NULL_REV))
      skipSource(interner, latest, cache.sourceOf(revision), parents);
    for (const parent of revision.parents) if (lastChild.get(parent) === revision) waiting.delete(parent);
    waiting.set(revision, latest);
    const tier = options.skipped || steps.length < FEWEST_STEPS_TO_CACHE ? -1 : CUTS.indexOf(steps.length - 1 - index);
    if (tier >= 0) for (const [key, annotation] of waiting) cache.set(key, annotation.origins, tier);
  }
  cache.save();
  const sources = new Map(Array.from(revs, ([key, rev]) => [cache.sourceOf(key), { rev, path: key.path }]));
  return linesOfFile(contents, pathToText(path)).map((line, index) => {
    const origin = latest?.origins[index] ?? 0;
    const source = sources.get(sourceOf(origin)) ?? { rev: NULL_REV, path };
    return {
      rev: source.rev,
      path: source.path,
      lineNumber: lineIndexOf(origin) + 1,
      text: textFromLatin1(line),
      isGuessed: isGuessed(origin),
    };
  });
}

/** The heap that a line takes with its origin and its columns. */
const ANNOTATED_LINE_BYTES = 600;
const TEMPLATED_LINE_BYTES = 2500;

export function requireRoomToAnnotate(contents: Buffer, path: RepoPath, { isTemplated }: AnnotateOptions): void {
  requireRoomForLines([contents], pathToText(path), isTemplated ? TEMPLATED_LINE_BYTES : ANNOTATED_LINE_BYTES);
}
