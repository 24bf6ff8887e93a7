import { applyChangedProfiles, checkProfiles } from '@shoal/checkout';
import { type Context, NULL_REV, pathFromText, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { advanceActiveBookmark, commitDate, defaultUser, workingBranch } from '@shoal/history';
import type { ChosenTexts } from '@shoal/hunks';
import { type Matcher, matchAll } from '@shoal/match';
import { clearIntent, deferHooks, type Repo, refuseUnresolved, runHooks } from '@shoal/repo';
import type { ChangesetDate } from '@shoal/revlog';
import { type StatusResult, workingStatus } from '@shoal/status';
import type { Dirstate } from '@shoal/worktree';
import { addChangeset, parentVariables } from './changeset.ts';
import { editMessage, LAST_MESSAGE, saveMessage } from './message.ts';
import { outsideFilesToMerge } from './outside-narrow.ts';
import { markCommitted, runCommitTransaction, statusOfChosen, takeSnapshot } from './snapshot.ts';

export interface WorkingCommit {
  /** Without a message, the editor opens. */
  readonly message?: string | undefined;
  /** Open the editor even if a message is given. */
  readonly edit?: boolean | undefined;
  /** What the editor is told that the message is for, if not a plain commit. */
  readonly purpose?: string;
  readonly user?: string | undefined;
  readonly date?: ChangesetDate | undefined;
  readonly matcher?: Matcher | undefined;
  readonly extra?: ReadonlyMap<string, string>;
  readonly phase?: number | undefined;
  /** A dirstate that the caller has edited. The edits are written only if the commit succeeds. */
  readonly dirstate?: Dirstate;
  /** If given, only these changes are committed. The working files stay as they are. */
  readonly chosen?: ChosenTexts | undefined;
}

const SUBREPO_LIST = pathFromText('.hgsub');

/** Commits what has changed, and gives `undefined` if nothing has. The caller holds both locks. */
export async function commitWorkingCopy(
  repo: Repo,
  options: WorkingCommit,
  context: Context,
): Promise<Rev | undefined> {
  const { matcher = matchAll(), dirstate = repo.dirstate.read(), message = '', chosen } = options;
  const parents = repo.workingParents();
  const isMerge = parents[1] !== NULL_REV;
  if (isMerge && !matcher.always) {
    throw new ShoalError('state', 'cannot partially commit a merge (do not specify files or patterns)');
  }
  const status = chosen
    ? statusOfChosen(repo, parents[0], chosen)
    : await changesToCommit(repo, dirstate, matcher, context);
  const mergeState = repo.mergeState.read();
  refuseUnresolved(mergeState);
  const extra = new Map([...(options.extra ?? []), ['branch', workingBranch(repo)]]);
  const changesBranch = extra.has('close') || extra.get('branch') !== repo.store.changelog.read(parents[0]).branch;
  if (!isMerge && !changesBranch && hasNothingToCommit(status) && !repo.config.get('ui.allowemptycommit')) {
    repo.mergeState.clear();
    return undefined;
  }
  if (isMerge && status.deleted.length > 0) throw new ShoalError('state', 'cannot commit merge with missing files');
  const mergedOutside = outsideFilesToMerge(repo, parents);

  const user = options.user ?? defaultUser(repo.config, context);
  const purpose = options.purpose ?? `commit.normal.${isMerge ? 'merge' : 'normal'}`;
  const form = { ...status, text: message, user, isMerge, purpose };
  const description = options.edit || message === '' ? await editMessage(repo, form, context) : message;
  saveMessage(repo, description);
  try {
    await runHooks(repo, 'precommit', parentVariables(repo, parents), context);
    const snapshot = await takeSnapshot(repo, dirstate, status, context, chosen, 'leave');
    await checkProfiles(repo, snapshot.files, context);
    const date = options.date ?? commitDate(repo.config);
    const draft = {
      ...snapshot,
      parents,
      user,
      date,
      description,
      extra,
      phase: options.phase,
      mergeExtras: mergeState?.extras,
      mergedOutside,
    };
    const node = await runCommitTransaction(repo, 'commit', dirstate, context, async (transaction) => {
      const added = await addChangeset(repo, transaction, draft, context);
      advanceActiveBookmark(repo, transaction, added);
      return added;
    });
    markCommitted(repo, dirstate, snapshot, node);
    clearIntent(repo.layout);
    deferHooks(repo, 'commit', { node, ...parentVariables(repo, parents) }, context);
    repo.resources.noteChange(repo, 'commit');
    await applyChangedProfiles(repo, parents[0], context);
    return repo.store.changelog.rev(node);
  } catch (error) {
    if (description !== message) pointToSavedMessage(context);
    throw error;
  }
}

export function pointToSavedMessage({ emit }: Context): void {
  emit({ kind: 'status', text: `note: commit message saved in .hg/${LAST_MESSAGE}` });
  emit({ kind: 'status', text: `note: use 'shoal commit --logfile .hg/${LAST_MESSAGE} --edit' to reuse it` });
}

export function committedPaths({ modified, added, removed }: StatusResult): RepoPath[] {
  return [...modified, ...added, ...removed];
}

export function hasNothingToCommit(status: StatusResult): boolean {
  return committedPaths(status).length === 0;
}

/** Only hg can work out the `.hgsubstate` that a commit must then hold. */
export function refuseSubrepos({ entries }: Dirstate): void {
  if (entries.has(SUBREPO_LIST))
    throw new ShoalError('unsupported', 'cannot commit with subrepositories', {
      hint: 'use hg commit',
      hgFeature: 'subrepositories',
    });
}

/**
 * Returns the status, and refuses if a file or folder that the user named is missing, is untracked or, for a folder,
 * has no changes.
 */
export async function changesToCommit(
  repo: Repo,
  dirstate: Dirstate,
  matcher: Matcher,
  context: Context,
): Promise<StatusResult> {
  refuseSubrepos(dirstate);
  const status = await workingStatus(repo, { matcher, dirstate, scan: hasNothingToCommit }, context);
  const refuse = (path: RepoPath, reason: string) => new ShoalError('input', `${pathToText(path)}: ${reason}`);
  const [bad] = status.bad;
  if (bad) throw refuse(bad.path, bad.reason);
  const changed = new Set(committedPaths(status));
  const disk = repo.workingCopy.view();
  for (const path of matcher.files) {
    if (changed.has(path) || !matcher.matches(path)) continue;
    if (status.deleted.includes(path)) throw refuse(path, 'file not found!');
    if (disk.isFolder(path) || !dirstate.entries.keys(path).next().done) {
      if (![...changed].some((file) => file.startsWith(`${path}/`))) throw refuse(path, 'no match under directory!');
    } else if (!dirstate.entries.has(path)) throw refuse(path, 'file not tracked!');
  }
  return status;
}

export function reportNothingChanged(missingFiles: number, context: Context): void {
  const missing = missingFiles > 0 ? ` (${missingFiles} missing files, see 'shoal status')` : '';
  context.emit({ kind: 'status', text: `nothing changed${missing}` });
}
