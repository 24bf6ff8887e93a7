import type { Context, RepoPath, Rev } from '@shoal/core';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { compareContents } from './contents.ts';
import { hasFileOrFolder, listRevision } from './list.ts';
import { emptyStatus, type StatusExtras, type StatusResult, sortStatus } from './status.ts';
import { type StatusOptions, workingStatus } from './working.ts';

/** The status from one revision to another, or to the working copy. */
export async function changesBetween(
  repo: Repo,
  from: Rev | 'working',
  to: Rev | 'working',
  matcher: Matcher,
  context: Context,
  options: Omit<StatusOptions, 'matcher'> = {},
): Promise<StatusResult> {
  if (from === 'working') {
    const forwards = await changesBetween(
      repo,
      to === 'working' ? repo.workingParents()[0] : to,
      from,
      matcher,
      context,
      options,
    );
    const { modified, added, removed, clean } = forwards;
    if (to !== 'working') return { ...emptyStatus(), modified, added: removed, removed: added, clean };
    return {
      ...forwards,
      modified: [],
      added: [],
      removed: [],
      clean: options.clean ? [...clean, ...modified, ...added].sort() : [],
    };
  }
  if (to !== 'working') return compareRevisions(repo, from, to, matcher, options);
  const [parent] = repo.workingParents();
  const local = await workingStatus(repo, { ...options, matcher }, context);
  if (from === parent) return local;

  const base = repo.manifest(from);
  const committed = compareRevisions(repo, from, parent, matcher, {});
  const touched = new Set([local.modified, local.added, local.removed, local.deleted].flat());
  const untouched = (paths: RepoPath[]) => paths.filter((path) => !touched.has(path));
  const inBase = (path: RepoPath) => base.get(path) !== undefined;
  const edited = [...local.modified, ...local.added];
  const { same, different, unreadable } = await compareContents(
    repo,
    edited.flatMap((path): ManifestEntry | [] => base.get(path) ?? []),
    context,
  );
  const differs = new Set([...committed.modified, ...committed.added]);
  return sortStatus({
    modified: [...untouched(committed.modified), ...different, ...unreadable],
    added: [...untouched(committed.added), ...edited.filter((path) => !inBase(path))],
    removed: [...untouched(committed.removed), ...local.removed.filter(inBase)],
    deleted: local.deleted,
    unknown: local.unknown.filter((path) => !inBase(path)),
    ignored: local.ignored.filter((path) => !inBase(path)),
    clean: options.clean ? [...local.clean.filter((path) => !differs.has(path)), ...same.keys()] : [],
    bad: local.bad.filter(({ path }) => !hasFileOrFolder(base, path)),
  });
}

function compareRevisions(repo: Repo, from: Rev, to: Rev, matcher: Matcher, { clean }: StatusExtras): StatusResult {
  const status = emptyStatus();
  for (const { path, before, after } of repo.manifest(from).diff(repo.manifest(to), matcher)) {
    status[before ? (after ? 'modified' : 'removed') : 'added'].push(path);
  }
  if (clean) {
    const changed = new Set([...status.modified, ...status.added]);
    for (const { path } of listRevision(repo, to, matcher).files) if (!changed.has(path)) status.clean.push(path);
  }
  return status;
}
