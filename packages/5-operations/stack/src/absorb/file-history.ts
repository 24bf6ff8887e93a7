import { type Context, type FileFlag, fileKeyId, NULL_REV, type RepoPath, type Rev } from '@shoal/core';
import { copySourceOf, ensureRevisions, readRevisions } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import type { DraftEntries } from '../draft-entries.ts';

/** A line of drafts with no merge, oldest first, and the changeset below it. */
export interface Stack {
  readonly base: Rev;
  readonly revs: readonly Rev[];
  /** The paths that each of them changes. */
  readonly files: ReadonlyMap<Rev, ReadonlySet<RepoPath>>;
  readonly entries: DraftEntries;
}

export interface FileVersion {
  /** The first changeset that has it. */
  readonly rev: Rev;
  /** Only the first version can be missing, if the stack adds the file. */
  readonly entry: ManifestEntry | undefined;
}

export interface FileHistory {
  /** Oldest first. The first one is not the stack's to change. */
  readonly versions: readonly FileVersion[];
  /** What each changeset of the stack has of the file, from the one that adds it on. */
  readonly inStack: ReadonlyMap<Rev, { readonly path: RepoPath; readonly flag: FileFlag; readonly version: number }>;
}

/** Fetches in one batch what following `paths` through the stack and writing it again will read. */
export async function prefetchStack(
  repo: Repo,
  stack: Stack,
  paths: readonly RepoPath[],
  context: Context,
): Promise<void> {
  const entriesIn = (rev: Rev, wanted: Iterable<RepoPath>) =>
    [...wanted].flatMap((path) => stack.entries.get(rev, path) ?? []);
  // A file's parent revision is either in the base or in an earlier changeset of the stack.
  const all = new Set([...paths, ...[...stack.files.values()].flatMap((files) => [...files])]);
  const keys = [...entriesIn(stack.base, all), ...[...stack.files].flatMap(([rev, files]) => entriesIn(rev, files))];
  await ensureRevisions(repo, keys, context);
}

/**
 * Follows a file down the stack, through renames but not copies. It stops at a revision in `taken`, the ids of those
 * that another file's edits already go to.
 */
export async function followFile(
  repo: Repo,
  stack: Stack,
  newestPath: RepoPath,
  taken: ReadonlySet<string>,
  context: Context,
): Promise<FileHistory> {
  const found: { readonly rev: Rev; readonly entry: ManifestEntry }[] = [];
  let below = {
    rev: stack.revs.at(-1) ?? NULL_REV,
    entry: stack.entries.get(stack.revs.at(-1) ?? NULL_REV, newestPath),
  };
  for (const [place, rev] of [...stack.revs.entries()].reverse()) {
    const { entry } = below;
    if (!entry || taken.has(fileKeyId(entry))) break;
    found.unshift({ rev, entry });
    const parent = stack.revs[place - 1] ?? stack.base;
    below = {
      rev: parent,
      entry: stack.files.get(rev)?.has(entry.path) ? stack.entries.get(parent, entry.path) : entry,
    };
    const source = below.entry?.node === entry.node ? undefined : await copySource(repo, entry, context);
    if (source === undefined) continue;
    below = { rev: parent, entry: stack.entries.get(parent, source) };
    if (stack.entries.get(rev, source)) break;
  }
  const versions: FileVersion[] = [below];
  const inStack = new Map<Rev, { path: RepoPath; flag: FileFlag; version: number }>();
  for (const { rev, entry } of found) {
    const last = versions.at(-1)?.entry;
    if (!last || fileKeyId(last) !== fileKeyId(entry)) versions.push({ rev, entry });
    inStack.set(rev, { path: entry.path, flag: entry.flag, version: versions.length - 1 });
  }
  return { versions, inStack };
}

async function copySource(repo: Repo, entry: ManifestEntry, context: Context): Promise<RepoPath | undefined> {
  for await (const [, revision] of readRevisions(repo, [entry], context)) return copySourceOf(repo, revision)?.path;
  return undefined;
}
