import { type GraftConflict, graftInMemory } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev } from '@shoal/core';
import { workingBranch } from '@shoal/history';
import { hasHooks, type Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { addChangeset } from '@shoal/rewrite';
import { editDescription } from '../describe.ts';
import { rebasedFields } from './commit.ts';
import { newParentsOf } from './plan.ts';
import type { RebaseState } from './state.ts';

/** They expect each changeset to pass through the working copy. */
const WORKING_COPY_HOOKS = ['precommit', 'pretxncommit', 'commit', 'preupdate', 'update'];

export function hasWorkingCopyHooks({ config }: Repo): boolean {
  return WORKING_COPY_HOOKS.some((type) => hasHooks(config, type));
}

/** Whether `rebase` may leave the working copy alone until there is a conflict. */
export function rebasesInMemory(repo: Repo): boolean {
  const { config } = repo;
  const hasNewBranch = workingBranch(repo) !== repo.store.changelog.read(repo.workingParents()[0]).branch;
  const chosen = config.get('rebase.experimental.inmemory');
  const isWanted = chosen === 'unset' ? !hasWorkingCopyHooks(repo) : chosen;
  return isWanted && !hasNewBranch;
}

export interface MergeChoices {
  readonly tool?: string | undefined;
  /** Open the editor on each message. */
  readonly edit?: boolean | undefined;
}

/** Rebases one changeset and records what it became in `state`, unless the file that it names has a conflict. */
export async function rebaseInMemory(
  repo: Repo,
  transaction: Transaction,
  { rev, state, tool, edit }: { readonly rev: Rev; readonly state: RebaseState } & MergeChoices,
  context: Context,
): Promise<'done' | 'empty' | GraftConflict> {
  const { changelog } = repo.store;
  const { p1, p2, base } = newParentsOf(changelog, rev, state);
  const isMerge = p2 !== NULL_REV;
  const changes = await graftInMemory(
    repo,
    { rev, base, onto: p1, secondParent: p2, tool, collapsesOnto: state.collapse && state.destination },
    context,
  );
  if ('conflict' in changes) return changes;
  const { branch } = changelog.read(state.keepBranches ? rev : p1);
  const isEmpty =
    !isMerge && changes.files.length + changes.removed.length === 0 && branch === changelog.read(p1).branch;
  const fields = rebasedFields(repo, rev, state.results);
  const draft = {
    ...fields,
    ...changes,
    parents: [p1, p2] as const,
    extra: new Map([...fields.extra, ['branch', branch]]),
  };
  if (edit && !isEmpty)
    draft.description = await editDescription(repo, draft, `rebase.${isMerge ? 'merge' : 'normal'}`, context);
  state.results.set(rev, isEmpty ? p1 : await addChangeset(repo, transaction, draft, context));
  return isEmpty ? 'empty' : 'done';
}
