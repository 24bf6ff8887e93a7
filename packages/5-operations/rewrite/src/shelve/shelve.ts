import { addRemoveMatching, describeCounts, dropTemporaryFiles, refuseToOverwrite } from '@shoal/checkout';
import {
  type Context,
  encodeText,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import { moveLinknodesAwayFrom, writeBundle } from '@shoal/exchange';
import { ensureRevisions, isOnDisk } from '@shoal/files';
import { activeBookmark, commitDate, INTERNAL, Phases, SECRET, setWorkingBranch, workingBranch } from '@shoal/history';
import { diffBytes, exportPatches } from '@shoal/inspect';
import { clearIntent, declareIntent, INTERNAL_PHASE, type Repo, refuseUnresolved, runOperation } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { type StatusResult, workingStatus } from '@shoal/status';
import { type Dirstate, isAdded, isRemoved, setTracking, type WorkingCopy } from '@shoal/worktree';
import { addChangeset, type NewChangeset } from '../commit/changeset.ts';
import { editMessage } from '../commit/message.ts';
import { takeSnapshot, type WorkingSnapshot } from '../commit/snapshot.ts';
import { committedPaths, hasNothingToCommit, refuseSubrepos, reportNothingChanged } from '../commit/working.ts';
import { overwrittenBy, prepareOverlay, writeOverlay } from './overlay.ts';
import { makeShelfFolder, nameForShelf, shelfFile, writeShelfNode } from './shelves.ts';

export interface ShelveOptions {
  readonly patterns: FilePatterns;
  readonly name?: string | undefined;
  readonly message?: string | undefined;
  readonly edit?: boolean | undefined;
  readonly date?: string | undefined;
  /** If given, new files are added and missing ones removed first. The function formats each path for the messages. */
  readonly addRemove?: ((path: RepoPath) => string) | undefined;
  /** Take untracked files too. They come back untracked. */
  readonly unknown?: boolean | undefined;
  /** Leave the changes in the working copy as well. */
  readonly keep?: boolean | undefined;
}

const SHELVE_USER = 'shelve@localhost';
const CONTEXT_LINES = 3;
/** The changeset extra that lists the files that were untracked, separated by NUL. */
export const UNKNOWN_FILES = 'shelve_unknown';

/** Sets uncommitted changes aside. Gives the shelf's name, or `undefined` if there were none. */
export function shelve(repo: Repo, options: ShelveOptions, context: Context): Promise<string | undefined> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    refuseWhileMerging(repo);
    const [parent] = repo.workingParents();
    const { branch: parentBranch, description } = repo.store.changelog.read(parent);
    const name = nameForShelf(repo, options.name, activeBookmark(repo) ?? parentBranch);
    const dirstate = repo.dirstate.read();
    refuseSubrepos(dirstate);
    if (options.addRemove)
      await addRemoveMatching(repo, dirstate, matcher, { show: options.addRemove, similarity: 0 }, context);
    const found = await workingStatus(
      repo,
      { matcher, dirstate, unknown: options.unknown, scan: hasNothingToCommit },
      context,
    );
    const status = { ...found, added: [...found.added, ...found.unknown].sort() };
    for (const { path, reason } of status.bad) throw new ShoalError('input', `${pathToText(path)}: ${reason}`);
    // A new branch name is shelved only if the whole working copy is.
    const branch = matcher.always ? workingBranch(repo) : parentBranch;
    const paths = committedPaths(status).sort();
    if (paths.length === 0 && branch === parentBranch) {
      reportNothingChanged(status.deleted.length, context);
      return undefined;
    }

    const usual =
      parent === NULL_REV ? '(changes in empty repository)' : `changes to: ${description.split('\n', 1)[0]}`;
    const form = {
      ...status,
      text: options.message ?? usual,
      user: SHELVE_USER,
      isMerge: false,
      purpose: 'shelve.shelve',
    };
    const message = options.edit ? await editMessage(repo, form, context) : form.text;
    await fetchParentFiles(repo, parent, dirstate, status, context);
    const before = options.keep ? undefined : await prepareOverlay(repo, repo.manifest(parent), paths, context);
    const snapshot = await takeSnapshot(repo, dirstate, status, context);
    const draft = temporaryChangeset(repo, parent, snapshot, {
      message,
      branch,
      date: options.date,
      unknown: found.unknown,
    });
    const intent = { kind: 'shelve', name, keep: !before } as const;
    await saveShelf(repo, name, draft, () => declareIntent(repo.layout, intent), context);
    context.emit({ kind: 'status', text: `shelved as ${name}` });
    if (!before) {
      clearIntent(repo.layout);
      return name;
    }

    try {
      await refuseIfEdited(repo, snapshot, name, context);
      // The shelf records a forgotten file only as removed, and does not hold the contents that it has on the disk.
      const isForgotten = (path: RepoPath) => isRemoved(dirstate.entries.get(path));
      refuseToOverwrite(await overwrittenBy(repo, before, isForgotten, context), context);
    } catch (error) {
      clearIntent(repo.layout);
      throw error;
    }
    await writeOverlay(repo, before, context);
    for (const path of [...before.removals, ...missingAdditions(repo.workingCopy, dirstate)])
      dirstate.entries.delete(path);
    for (const { path } of before.files)
      setTracking(dirstate.entries, path, { tracked: true, inFirstParent: true, fromMerge: false });
    repo.dirstate.write(dirstate);
    if (matcher.always) setWorkingBranch(repo, parentBranch);
    repo.mergeState.clear();
    clearIntent(repo.layout);
    await dropTemporaryFiles(repo, context);
    const counts = { updated: before.files.length, merged: 0, removed: before.removals.length, unresolved: 0 };
    context.emit({ kind: 'status', text: describeCounts(counts) });
    return name;
  });
}

export function refuseWhileMerging(repo: Repo): void {
  if (repo.workingParents()[1] !== NULL_REV) {
    throw new ShoalError('state', 'outstanding uncommitted merge', {
      hint: "use 'shoal commit' or 'shoal merge --abort'",
    });
  }
  refuseUnresolved(repo.mergeState.read());
}

/** All that committing `status` reads, in one batch: the earlier revisions of changed files and the sources of copies. */
export async function fetchParentFiles(
  repo: Repo,
  parent: Rev,
  { entries }: Dirstate,
  status: StatusResult,
  context: Context,
): Promise<void> {
  const manifest = repo.manifest(parent);
  const paths = committedPaths(status).flatMap((path) => [path, entries.get(path)?.copySource ?? path]);
  await ensureRevisions(
    repo,
    paths.flatMap((path) => manifest.get(path) ?? []),
    context,
  );
}

interface TemporaryFields {
  readonly message: string;
  readonly branch: string;
  readonly date?: string | undefined;
  readonly unknown?: readonly RepoPath[];
}

/** A changeset that is in the history only while shelve or unshelve needs it. */
export function temporaryChangeset(
  repo: Repo,
  parent: Rev,
  snapshot: WorkingSnapshot,
  { message, branch, date, unknown = [] }: TemporaryFields,
): NewChangeset {
  const extra = new Map([
    ['internal', 'shelve'],
    ['branch', branch],
  ]);
  if (unknown.length > 0) extra.set(UNKNOWN_FILES, unknown.map(pathToText).join('\0'));
  return {
    ...snapshot,
    parents: [parent, NULL_REV],
    user: SHELVE_USER,
    date: commitDate(repo.config, date),
    description: message,
    extra,
    phase: temporaryPhase(repo),
  };
}

/** With the internal phase, the changesets of shelves stay in the history, hidden. Otherwise they are taken out again. */
export function temporaryPhase({ config, requirements }: Repo): number {
  return requirements.has(INTERNAL_PHASE) && config.get('shelve.store') === 'internal' ? INTERNAL : SECRET;
}

/** Unless it is internal, the changeset exists only within a transaction that is never committed. */
async function saveShelf(
  repo: Repo,
  name: string,
  draft: NewChangeset,
  beforeWriting: () => void,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  using transaction = repo.store.transaction();
  const countBefore = changelog.length;
  const rev = await addChangeset(repo, transaction, draft, context);
  const unpublished = new Set(new Phases(repo).unpublished());
  const [oldest = rev] = unpublished;
  const revs: Rev[] = [];
  for (const ancestor of ancestors(changelog, [rev])) {
    if (ancestor < oldest) break;
    if (unpublished.has(ancestor)) revs.unshift(ancestor);
  }
  // The changeset is rolled back but its file revisions stay, so they must not keep it as their linknode.
  if (rev === countBefore && draft.phase !== INTERNAL) await moveLinknodesAwayFrom(repo, [rev], context);
  beforeWriting();
  makeShelfFolder(repo);
  await writeBundle(repo, shelfFile(repo, name, 'hg'), revs, { withoutShallowFiles: true }, context);
  for await (const { preamble, files } of exportPatches(
    repo,
    [rev],
    { git: true, noLargeBinary: true, context: CONTEXT_LINES, switchParent: false },
    context,
  )) {
    writeAtomically(shelfFile(repo, name, 'patch'), Buffer.concat([encodeText(preamble), diffBytes(files)]));
  }
  writeShelfNode(repo, name, changelog.node(rev));
  if (draft.phase === INTERNAL) transaction.commit();
}

/** The added files that are missing. hg's shelve ends with an update, which forgets them. */
function missingAdditions(workingCopy: WorkingCopy, { entries }: Dirstate): RepoPath[] {
  const disk = workingCopy.view();
  return entries.nonNormal().flatMap(([path, entry]) => (isAdded(entry) && !disk.file(path) ? path : []));
}

/** A hook or an editor may have changed the files since they were read. */
async function refuseIfEdited(repo: Repo, { files }: WorkingSnapshot, name: string, context: Context): Promise<void> {
  const disk = repo.workingCopy.view();
  for (const { path, contents } of files) {
    const stats = disk.file(path);
    if (!stats || (await isOnDisk(disk, path, stats, contents, context))) continue;
    throw new ShoalError('state', `'${pathToText(path)}' changed while it was being shelved`, {
      hint: `the working copy was left as it is, and shelf ${name} has the earlier state`,
    });
  }
}
