/** `copy --at-rev`, which changes what a changeset says of where its files came from. */
import {
  type Context,
  fileContents,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { readFiles } from '@shoal/files';
import { Phases, transact } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { type FilePatterns, selectMatcher, selectRevision } from '@shoal/select';
import { listRevision } from '@shoal/status';
import { refuseToReplace } from '../replace/refuse.ts';
import { replaceChangesets } from '../replace/replace.ts';
import { committedFiles } from './amend.ts';
import { addChangeset, type NewChangeset } from './changeset.ts';

export interface CommittedCopy {
  readonly rev: string;
  readonly sources: FilePatterns;
  /** Without this, the sources stop being copies. */
  readonly destination: RepoPath | undefined;
}

type Files = NewChangeset['files'];

export function markCommittedCopy(repo: Repo, options: CommittedCopy, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { destination } = options;
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const rev = await selectRevision(repo, options.rev, context);
    const parents = changelog.parents(rev);
    if (parents[1] !== NULL_REV) throw new ShoalError('input', 'cannot mark/unmark copy in merge commit');
    refuseToReplace(repo, [rev], destination ? 'copy' : 'uncopy');
    const at = destination ? parents[0] : rev;
    const named = listRevision(repo, at, await selectMatcher(repo, options.sources, { rev: at }, context)).files.map(
      ({ path }) => path,
    );
    const { files, removed } = await committedFiles(repo, rev, new Set(), context);
    const marked = destination
      ? await withCopy(repo, rev, files, named, destination, context)
      : files.map((file) => (named.includes(file.path) ? { ...file, copySource: undefined } : file));
    const { user, date, description, extra } = changelog.read(rev);
    const draft = {
      parents,
      files: marked,
      removed,
      user,
      date,
      description,
      extra: new Map(extra).set('amend_source', changelog.node(rev)),
      phase: new Phases(repo).of(rev),
    };
    const added = await transact(repo, 'copy', context, (transaction) =>
      addChangeset(repo, transaction, draft, context),
    );
    if (added === rev) return;
    const [old, node, dirstate] = [changelog.node(rev), changelog.node(added), repo.dirstate.read()];
    // The two changesets have the same files, so every entry stays true.
    if (dirstate.p1 === old) repo.dirstate.write({ ...dirstate, p1: node });
    await replaceChangesets(repo, new Map([[old, [node]]]), { operation: destination ? 'copy' : 'uncopy' }, context);
  });
}

async function withCopy(
  repo: Repo,
  rev: Rev,
  files: Files,
  sources: readonly RepoPath[],
  destination: RepoPath,
  context: Context,
): Promise<Files> {
  const [copySource, another] = sources;
  const entry = repo.manifest(rev).get(destination);
  if (!entry)
    throw new ShoalError(
      'input',
      `${pathToText(destination)}: copy destination does not exist in ${shortNode(repo.store.changelog.node(rev))}`,
    );
  if (copySource === undefined) throw new ShoalError('input', 'no files to copy');
  if (another) throw new ShoalError('input', '--at-rev requires a single source');
  const marked = files.map((file) => (file.path === destination ? { ...file, copySource } : file));
  const unchanged = files.some(({ path }) => path === destination) ? [] : [entry];
  for await (const [, text] of readFiles(repo, unchanged, context))
    marked.push({ ...entry, contents: fileContents(text), copySource });
  return marked;
}
