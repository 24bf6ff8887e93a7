/** The calls that only read a clone. */
import { Args, diffOptionsOf } from '@shoal/arguments';
import {
  type Context,
  fileContents,
  NULL_REV,
  pathFromText,
  pathToText,
  type RepoPath,
  ShoalError,
  timedCheckpoint,
} from '@shoal/core';
import { readFiles as readTexts } from '@shoal/files';
import { PHASE_NAMES } from '@shoal/history';
import { type DiffEndpoint, diffBytes, diff as diffFiles, type FileDiff, LogContext } from '@shoal/inspect';
import type { Matcher } from '@shoal/match';
import { describeAbsence, type Repo } from '@shoal/repo';
import { selectMatcher, selectRevision, selectRevisionOrWorking, selectRevSet } from '@shoal/select';
import { changesBetween, type StatusResult, workingStatus } from '@shoal/status';
import type { ChangedFiles, Changeset, Status } from '../results.ts';

type Patterns = readonly string[] | undefined;

interface Comparison {
  readonly from?: string;
  readonly to?: string;
  readonly patterns?: Patterns;
}

export function matcherOf(
  repo: Repo,
  patterns: Patterns,
  context: Context,
  rev: DiffEndpoint = 'working',
): Promise<Matcher> {
  return selectMatcher(repo, { patterns }, { rev }, context);
}

export async function status(
  repo: Repo,
  { patterns, ignored, clean }: { readonly patterns?: Patterns; readonly ignored?: boolean; readonly clean?: boolean },
  context: Context,
): Promise<Status> {
  const matcher = await matcherOf(repo, patterns, context);
  const found = await workingStatus(repo, { matcher, unknown: true, ignored, clean }, context);
  for (const { path, reason } of found.bad) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${reason}` });
  return plainStatus(found);
}

export function plainStatus(found: StatusResult): Status {
  return {
    modified: names(found.modified),
    added: names(found.added),
    removed: names(found.removed),
    deleted: names(found.deleted),
    unknown: names(found.unknown),
    ignored: names(found.ignored),
    clean: names(found.clean),
  };
}

export async function readFiles(
  repo: Repo,
  paths: readonly string[],
  revset: string | undefined,
  context: Context,
): Promise<Map<string, Buffer>> {
  const rev = await selectRevision(repo, revset ?? '.', context);
  const manifest = repo.manifest(rev);
  const files = paths.map((name) => {
    const file = manifest.get(pathFromText(name));
    if (file) return { ...file, name };
    throw new ShoalError('not-found', `${name}: ${describeAbsence(repo, pathFromText(name), rev)}`);
  });
  const contents = new Map<string, Buffer>();
  for await (const [{ name }, text] of readTexts(repo, files, context)) contents.set(name, fileContents(text));
  return contents;
}

export async function changedFiles(repo: Repo, options: Comparison, context: Context): Promise<ChangedFiles> {
  const { from, to, matcher } = await resolve(repo, options, context);
  if (from === 'working') throw new ShoalError('input', "only 'to' can be the working copy");
  const { modified, added, removed, deleted } = await changesBetween(repo, from, to, matcher, context);
  const gone = deleted.filter((path) => repo.manifest(from).get(path));
  return { modified: names(modified), added: names(added), removed: names([...removed, ...gone].sort()) };
}

export async function diff(
  repo: Repo,
  options: Comparison & { readonly git?: boolean; readonly context?: number },
  context: Context,
): Promise<Buffer> {
  refuseBadCount('context', options.context);
  const { from, to, matcher } = await resolve(repo, options, context);
  const configured = diffOptionsOf(repo.config, new Args());
  const format = {
    ...configured,
    git: options.git ?? configured.git ?? false,
    context: options.context ?? configured.context,
  };
  const files: FileDiff[] = [];
  for await (const file of diffFiles(repo, from, to, matcher, format, context)) files.push(file);
  return diffBytes(files);
}

export async function log(
  repo: Repo,
  revset: string,
  limit: number | undefined,
  context: Context,
): Promise<Changeset[]> {
  refuseBadCount('limit', limit);
  if (typeof revset !== 'string') throw new ShoalError('input', 'log takes a revset');
  const revs = await selectRevSet(repo, [revset], context, {
    refine: (set) => (limit === undefined ? set : set.take(limit)),
  });
  const [details, checkpoint] = [new LogContext(repo, context), timedCheckpoint(context.signal)];
  const changesets: Changeset[] = [];
  for (const rev of revs) {
    await checkpoint();
    const { user, date, branch, description, files } = details.changeset(rev);
    changesets.push({
      rev,
      node: details.node(rev),
      parents: details.parents(rev).flatMap((parent) => (parent === NULL_REV ? [] : details.node(parent))),
      user,
      date: new Date(date.seconds * 1000),
      offset: date.offset,
      branch,
      description,
      files: names(files),
      phase: PHASE_NAMES[details.phaseNumber(rev)] ?? 'secret',
      bookmarks: details.bookmarks(rev),
    });
  }
  return changesets;
}

async function resolve(repo: Repo, { from = '.', to = 'wdir()', patterns }: Comparison, context: Context) {
  const ends = {
    from: await selectRevisionOrWorking(repo, from, context),
    to: await selectRevisionOrWorking(repo, to, context),
  };
  return { ...ends, matcher: await matcherOf(repo, patterns, context, ends.to) };
}

function refuseBadCount(name: string, count: number | undefined): void {
  if (count !== undefined && !(Number.isInteger(count) && count >= 0))
    throw new ShoalError('input', `${name} must be a whole number, not '${count}'`);
}

function names(paths: readonly RepoPath[]): string[] {
  return paths.map(pathToText);
}
