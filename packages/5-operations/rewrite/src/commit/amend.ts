import { applyChangedProfiles, checkProfiles } from '@shoal/checkout';
import {
  type Context,
  fileContents,
  type Node,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  shortNode,
} from '@shoal/core';
import { areSameContents, copySourceOf, peekFiles, readRevisions } from '@shoal/files';
import {
  commitDate,
  normalizeDescription,
  Phases,
  pathCopies,
  readBookmarks,
  visibleView,
  workingBranch,
  writeBookmarks,
} from '@shoal/history';
import { matchAll, matchFiles } from '@shoal/match';
import { clearIntent, outsideFilesMergedBy, pointerOf, type Repo, refuseUnresolved } from '@shoal/repo';
import { type Changeset, DEFAULT_BRANCH, type Transaction } from '@shoal/revlog';
import { workingStatus } from '@shoal/status';
import type { Replacements } from '../replace/markers.ts';
import { refuseToReplace } from '../replace/refuse.ts';
import { replaceChangesets, writesMarkers } from '../replace/replace.ts';
import { addChangeset, type NewChangeset } from './changeset.ts';
import type { CommittedFile } from './file-revisions.ts';
import { editMessage, saveMessage } from './message.ts';
import { markCommitted, runCommitTransaction, statusOfChosen, takeSnapshot, type WorkingSnapshot } from './snapshot.ts';
import { hasNothingToCommit, pointToSavedMessage, refuseSubrepos, type WorkingCommit } from './working.ts';

export interface AmendOptions {
  /**
   * Rebases the descendants of `old` onto `amended`, in the amend's transaction. If it gives `undefined`, they and `old` stay
   * for a rebase that follows.
   */
  readonly restack?:
    | ((transaction: Transaction, old: Rev, amended: Rev) => Promise<Replacements | undefined>)
    | undefined;
  /** For the obsolescence marker. */
  readonly note?: string | undefined;
}

type Files = Pick<NewChangeset, 'files' | 'removed' | 'mergedOutside'>;

/**
 * Replaces the working copy's parent with a changeset that also holds what has changed since, and gives `undefined` if
 * that would be no different. With no message the editor opens, unless `edit` is false. The caller holds both locks.
 */
export async function amend(
  repo: Repo,
  options: WorkingCommit & AmendOptions,
  context: Context,
): Promise<Rev | undefined> {
  const { changelog } = repo.store;
  const { matcher = matchAll(), dirstate = repo.dirstate.read(), chosen } = options;
  const [rev] = repo.workingParents();
  const [old, oldNode, parents] = [changelog.read(rev), changelog.node(rev), changelog.parents(rev)];
  context.emit({ kind: 'note', text: `amending changeset ${shortNode(oldNode)}` });
  refuseSubrepos(dirstate);
  refuseUnresolved(repo.mergeState.read());
  const status = chosen
    ? statusOfChosen(repo, rev, chosen)
    : await workingStatus(repo, { matcher, dirstate, scan: hasNothingToCommit }, context);
  for (const { path, reason } of status.bad) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${reason}` });
  const snapshot = await takeSnapshot(repo, dirstate, status, context, chosen);
  await checkProfiles(repo, snapshot.files, context);
  const hasEdits = snapshot.files.length + snapshot.removed.length > 0;
  const changes = hasEdits
    ? await combinedFiles(repo, rev, snapshot, context)
    : await committedFiles(repo, rev, new Set(), context);

  const { user = old.user, date: given, message = old.description } = options;
  const date = given ?? old.date;
  const isMerge = parents[1] !== NULL_REV;
  const form = {
    ...classify(repo, parents, changes),
    text: message,
    user,
    isMerge,
    purpose: `commit.amend.${isMerge ? 'merge' : 'normal'}`,
  };
  const edits = message === '' || (options.edit ?? options.message === undefined);
  const description = edits ? await editMessage(repo, form, context) : message;
  saveMessage(repo, description);
  const extra = new Map([...(options.extra ?? []), ...old.extra, ['branch', workingBranch(repo)]]);
  const phase = options.phase ?? new Phases(repo).of(rev);
  const draft = { ...changes, parents, user, date, description, extra, phase };
  if (!hasEdits && hasSameFields(old, draft)) return undefined;
  if (!given && repo.config.get('rewrite.update-timestamp')) draft.date = commitDate(repo.config, 'now');

  const restacked = new Map<Node, readonly Node[]>();
  let isKept = false;
  const replaceWith = (node: Node) =>
    replaceChangesets(
      repo,
      new Map([[oldNode, [node]], ...restacked]),
      { operation: 'amend', note: options.note },
      context,
    );
  const node = await runCommitTransaction(
    repo,
    'amend',
    dirstate,
    context,
    async (transaction) => {
      const added = await addChangeset(
        repo,
        transaction,
        { ...draft, extra: extra.set('amend_source', oldNode) },
        context,
      );
      // The bookmarks move in the same transaction, so that a hook that refuses it undoes both the changeset and the
      // move.
      const bookmarks = [...readBookmarks(repo)];
      if (bookmarks.some(([, at]) => at === rev)) {
        writeBookmarks(repo, transaction, new Map(bookmarks.map(([name, at]) => [name, at === rev ? added : at])));
      }
      const above = options.restack ? await options.restack(transaction, rev, added) : restacked;
      isKept = above === undefined;
      for (const [descendant, successors] of above ?? []) restacked.set(descendant, successors);
      if (writesMarkers(repo)) await replaceWith(changelog.node(added));
      return added;
    },
    restacked,
  ).catch((error: unknown) => {
    if (description !== message) pointToSavedMessage(context);
    throw error;
  });
  markCommitted(repo, dirstate, snapshot, node);
  await applyChangedProfiles(repo, rev, context);
  if (!writesMarkers(repo) && !isKept) await replaceWith(node);
  clearIntent(repo.layout);
  repo.resources.noteChange(repo, 'commit');
  return changelog.rev(node);
}

export function refuseAmend(repo: Repo, { restack }: AmendOptions): void {
  const [rev, other] = repo.workingParents();
  if (rev === NULL_REV)
    throw new ShoalError('input', 'cannot amend the null revision', { hint: 'no changeset checked out' });
  if (other !== NULL_REV) throw new ShoalError('state', 'cannot amend changesets while merging');
  refuseToReplace(repo, restack ? [...visibleView(repo).descendants([rev])] : [rev], 'amend', [rev]);
}

function hasSameFields(old: Changeset, { user, date, description, extra }: NewChangeset): boolean {
  const oldExtra = new Map([['branch', DEFAULT_BRANCH], ...old.extra]);
  return (
    user === old.user &&
    date.seconds === old.date.seconds &&
    date.offset === old.date.offset &&
    normalizeDescription(description) === old.description &&
    [...extra].every(([key, value]) => oldExtra.get(key) === value)
  );
}

/** The changes of `rev` against its first parent, except at the `skipped` paths. */
export async function committedFiles(
  repo: Repo,
  rev: Rev,
  skipped: ReadonlySet<RepoPath>,
  context: Context,
): Promise<Files> {
  const { changelog } = repo.store;
  const [base, other] = changelog.parents(rev);
  const manifest = repo.manifest(rev);
  // A merge does not list the files that it took from its second parent.
  const all =
    other === NULL_REV ? changelog.read(rev).files : [...repo.manifest(base).diff(manifest)].map(({ path }) => path);
  const mergedOutside = outsideFilesMergedBy(repo, rev, 'rewrite');
  const inside = repo.narrowScope;
  const paths = all.filter((path) => !skipped.has(path) && inside.matches(path));
  const files: CommittedFile[] = [];
  for await (const [entry, revision] of readRevisions(
    repo,
    paths.flatMap((path) => manifest.get(path) ?? []),
    context,
  )) {
    const contents = pointerOf(revision) ?? fileContents(repo.files.applyFlagProcessors(revision));
    files.push({ ...entry, contents, copySource: copySourceOf(repo, revision)?.path });
  }
  return { files, removed: paths.filter((path) => !manifest.get(path)), mergedOutside };
}

/** The changes of `rev` and the working copy together, against the first parent of `rev`. */
async function combinedFiles(repo: Repo, rev: Rev, edits: WorkingSnapshot, context: Context): Promise<Files> {
  const [base, other] = repo.store.changelog.parents(rev);
  const manifest = repo.manifest(base);
  const edited = new Set([...edits.files.map(({ path }) => path), ...edits.removed]);
  const kept = await committedFiles(repo, rev, edited, context);

  const undone = new Set<RepoPath>();
  const originals = edits.files.flatMap((file) => {
    const entry = manifest.get(file.path);
    return entry?.flag === file.flag ? { ...entry, contents: file.contents } : [];
  });
  for await (const [{ path, contents }, original] of peekFiles(repo, originals, context)) {
    if (areSameContents(original, contents)) undone.add(path);
  }

  const files = [...kept.files, ...edits.files.filter(({ path }) => !undone.has(path))];
  const matcher = matchFiles(files.map(({ path }) => path));
  const copies = new Map([
    ...(await pathCopies(repo, base, 'working', matcher, context)),
    ...(await pathCopies(repo, other, 'working', matcher, context)),
  ]);
  return {
    files: files.map(({ path, contents, flag }) => ({ path, contents, flag, copySource: copies.get(path) })),
    removed: [...kept.removed, ...edits.removed.filter((path) => manifest.get(path))],
    mergedOutside: kept.mergedOutside,
  };
}

function classify(repo: Repo, parents: readonly Rev[], { files, removed }: Files) {
  const manifests = parents.map((parent) => repo.manifest(parent));
  const paths = files.map(({ path }) => path).sort();
  const isNew = (path: RepoPath) => manifests.every((manifest) => !manifest.get(path));
  return { added: paths.filter(isNew), modified: paths.filter((path) => !isNew(path)), removed: removed.toSorted() };
}
