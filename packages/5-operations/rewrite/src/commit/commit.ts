import { addRemoveMatching, editDirstate } from '@shoal/checkout';
import { type Context, type Node, type RepoPath, type Rev, ShoalError, shortNode } from '@shoal/core';
import {
  activeTopic,
  commitDate,
  DRAFT,
  defaultUser,
  openHeads,
  SECRET,
  visibleView,
  workingBranch,
} from '@shoal/history';
import { refuseNonInteractive } from '@shoal/hunks';
import type { Matcher } from '@shoal/match';
import { type Repo, refuseUnfinished, runOperation, unfinishedOperation } from '@shoal/repo';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { workingStatus } from '@shoal/status';
import { type AmendOptions, amend, refuseAmend } from './amend.ts';
import { chooseToCommit } from './choose.ts';
import {
  committedPaths,
  commitWorkingCopy,
  refuseSubrepos,
  reportNothingChanged,
  type WorkingCommit,
} from './working.ts';

export interface CommitOptions extends AmendOptions, Pick<WorkingCommit, 'message' | 'edit' | 'purpose' | 'user'> {
  readonly patterns?: FilePatterns | undefined;
  /** The date as the user typed it. */
  readonly date?: string | undefined;
  /** If given, new files are added and missing ones removed first. The function formats each path for the messages. */
  readonly addRemove?: ((path: RepoPath) => string) | undefined;
  readonly amend?: boolean | undefined;
  /** Ask which changes to take. */
  readonly interactive?: boolean | undefined;
  readonly secret?: boolean | undefined;
  readonly draft?: boolean | undefined;
  /** `force` closes the branch even at a changeset that is not a head. */
  readonly closeBranch?: boolean | 'force' | undefined;
}

/** The `commit` command. Gives the new changeset, or `undefined` if there was nothing to commit. */
export function commit(repo: Repo, options: CommitOptions, context: Context): Promise<Node | undefined> {
  const { changelog } = repo.store;
  return runOperation(repo, { locks: 'both' }, context, async () => {
    if (options.interactive) refuseBeforeQuestions(repo, options, context);
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    // A histedit stops so that the user can commit, so it does not block a plain commit.
    if (options.amend || unfinishedOperation(repo)?.name !== 'histedit') refuseUnfinished(repo);
    const heads = visibleView(repo).branchHeads().get(workingBranch(repo)) ?? [];
    if (options.closeBranch) await refuseToClose(repo, heads, matcher, options, context);
    if (options.amend) refuseAmend(repo, options);
    const [open, countBefore] = [openHeads(repo, heads), changelog.length];
    const request = {
      ...options,
      matcher,
      date: options.date ? commitDate(repo.config, options.date) : undefined,
      extra: newExtras(repo, options),
      phase: options.secret ? SECRET : options.draft ? DRAFT : undefined,
    };
    const rev = await afterAddRemove(repo, matcher, options, context, async () => {
      const chosen = options.interactive ? await chooseToCommit(repo, matcher, context) : undefined;
      if (options.interactive && !chosen) return 'none chosen';
      return (options.amend ? amend : commitWorkingCopy)(repo, { ...request, chosen }, context);
    });
    if (rev === 'none chosen') return undefined;
    if (rev === undefined) {
      const missing = options.amend ? 0 : (await workingStatus(repo, { matcher }, context)).deleted.length;
      reportNothingChanged(missing, context);
      return undefined;
    }
    if (!options.amend) reportHead(repo, rev, rev < countBefore, open, context);
    if (!options.closeBranch) reportReopened(repo, rev, context);
    const node = changelog.node(rev);
    context.emit({
      kind: 'note',
      text: `committed changeset ${rev}:${repo.config.get('ui.debug') ? node : shortNode(node)}`,
    });
    return node;
  });
}

/** A refusal after the questions would waste the answers. */
function refuseBeforeQuestions(repo: Repo, { user }: CommitOptions, context: Context): void {
  refuseSubrepos(repo.dirstate.read());
  refuseNonInteractive(context);
  if (user === undefined) defaultUser(repo.config, { ...context, emit: () => {} });
}

function newExtras(repo: Repo, { closeBranch, amend: isAmend }: CommitOptions): Map<string, string> {
  const extra = new Map(closeBranch ? [['close', '1']] : []);
  const topic = activeTopic(repo);
  return topic && !isAmend ? extra.set('topic', topic) : extra;
}

/** If the commit fails, the files are not left added or removed. */
async function afterAddRemove<Result>(
  repo: Repo,
  matcher: Matcher,
  { addRemove: show }: Pick<CommitOptions, 'addRemove'>,
  context: Context,
  record: () => Promise<Result>,
): Promise<Result> {
  if (!show) return record();
  const before = repo.dirstate.read();
  try {
    const foundAll = await editDirstate(repo, { show }, (dirstate) =>
      addRemoveMatching(repo, dirstate, matcher, { show, similarity: 0 }, context),
    );
    if (foundAll) return await record();
    throw new ShoalError('input', 'failed to mark all new/missing files as added/removed');
  } catch (error) {
    const [p1, p2] = repo.dirstate.parents();
    if (p1 === before.p1 && p2 === before.p2) repo.dirstate.write(before);
    throw error;
  }
}

async function refuseToClose(
  repo: Repo,
  allHeads: readonly Rev[],
  matcher: Matcher,
  options: CommitOptions,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const [[parent], branch] = [repo.workingParents(), workingBranch(repo)];
  const { closesBranch, branch: parentBranch } = changelog.read(parent);
  if (closesBranch && committedPaths(await workingStatus(repo, { matcher }, context)).length === 0) {
    throw new ShoalError('input', 'current revision is already a branch closing head');
  }
  const heads = closesBranch ? allHeads : openHeads(repo, allHeads);
  if (heads.length === 0) throw new ShoalError('input', `branch "${branch}" has no heads to close`);
  if (branch === parentBranch && !heads.includes(parent) && options.closeBranch !== 'force') {
    throw new ShoalError('input', 'can only close branch heads', {
      hint: 'use --force-close-branch to close branch from a non-head changeset',
    });
  }
  if (options.amend && changelog.parents(parent).every((rev) => changelog.read(rev).branch !== branch)) {
    throw new ShoalError('input', 'can only close branch heads');
  }
}

function reportHead(repo: Repo, rev: Rev, existed: boolean, headsBefore: readonly Rev[], { emit }: Context): void {
  const extendsHead = repo.store.changelog.parents(rev).some((parent) => headsBefore.includes(parent));
  if (existed) emit({ kind: 'warning', text: 'warning: commit already existed in the repository!' });
  else if (headsBefore.length > 0 && !extendsHead) emit({ kind: 'status', text: 'created new head' });
}

function reportReopened(repo: Repo, rev: Rev, { emit }: Context): void {
  const { changelog } = repo.store;
  for (const parent of changelog.parents(rev)) {
    const { closesBranch, branch } = changelog.read(parent);
    if (closesBranch && branch === workingBranch(repo))
      emit({ kind: 'status', text: `reopening closed branch head ${parent}` });
  }
}
