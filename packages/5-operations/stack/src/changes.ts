import { type Context, EVERY_FILE, type RepoPath, type Rev } from '@shoal/core';
import { contentsOf, ensureRevisions, readRevisions } from '@shoal/files';
import { pathCopies } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { NewChangeset } from '@shoal/rewrite';

/** What a child of `from` must record to have the files of `to`, at the paths that it `wants`. It fetches in one batch. */
export async function changesBetween(
  repo: Repo,
  from: Rev,
  to: Rev,
  context: Context,
  wants: (path: RepoPath) => boolean = () => true,
): Promise<Pick<NewChangeset, 'files' | 'removed'>> {
  const changes = [...repo.manifest(from).diff(repo.manifest(to))].filter(({ path }) => wants(path));
  await ensureRevisions(
    repo,
    changes.flatMap(({ before, after }) => (after ? [after, before ?? after] : [])),
    context,
  );
  const copies = await pathCopies(repo, from, to, EVERY_FILE, context);
  const files: NewChangeset['files'][number][] = [];
  for await (const [{ path, flag }, revision] of readRevisions(
    repo,
    changes.flatMap(({ after }) => after ?? []),
    context,
  ))
    files.push({ path, flag, contents: contentsOf(repo, revision), copySource: copies.get(path) });
  return { files, removed: changes.flatMap(({ path, after }) => (after ? [] : path)) };
}
